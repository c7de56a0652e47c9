import type { Exchange } from '../exchange/exchange.js';
import type { DebugRequest } from './debug-request.js';

const SECRET_NAME =
  /token|secret|passw|passphrase|pwd|key|auth|credential|signature|session|cookie|jwt|^(?:sig|otp|pin|cvv)$/i;

function masked(pairs: Iterable<[string, string | string[]]>): string {
  const shown = [...pairs].map(([name, value]) => [name, SECRET_NAME.test(name) ? '***' : String(value)]);
  return new URLSearchParams(shown as [string, string][]).toString();
}

// A dual-stack socket writes an IPv4 address as `::ffff:127.0.0.1`.
const plainAddress = (address = ''): string => address.replace(/^::ffff:(?=\d+\.)/, '');

export function debugBlock(
  exchange: Exchange,
  { arrivedAtMs }: DebugRequest,
  instance: string,
): Record<string, string> {
  const elapsedMs = performance.now() - arrivedAtMs;
  const query = masked(exchange.query);
  const params = exchange.route ? masked(Object.entries(exchange.params)) : '';
  const { socket } = exchange.rawRequest;
  return {
    trace_id: exchange.responseHeader('x-grd-trace-id') ?? exchange.traceId,
    correlation_id: exchange.responseHeader('x-grd-correlation-id') ?? exchange.correlationId,
    instance,
    timestamp: String(Math.round(Date.now() - elapsedMs)),
    duration: String(Math.round(elapsedMs)),
    memory: String(process.memoryUsage().heapUsed),
    ...(query && { query }),
    ...(params && { params }),
    internal_ip: plainAddress(socket.localAddress),
    external_ip: plainAddress(socket.remoteAddress),
  };
}
