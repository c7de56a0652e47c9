import type { AuditLog, GuardiaError } from '#core';
import type { Exchange, Outcome } from '#http';
import type { TakenKey } from '../claims/claim.js';
import { IdempotencyErrors } from '../idempotency.errors.js';
import type { IdempotencyRecord } from '../records/idempotency-record.js';
import { restoreResponse } from './stored-response.js';

function differ(storedHost: string | undefined, host: string | undefined): boolean {
  return storedHost !== undefined && host !== undefined && storedHost !== host;
}

/** Answers a request whose key is taken: with the first response, or by throwing a 409. */
export function answerRepeat(
  exchange: Exchange,
  takenKey: TakenKey,
  { fingerprint, host }: Pick<IdempotencyRecord, 'fingerprint' | 'host'>,
  audit: AuditLog,
): Outcome {
  const entry = { route: exchange.route?.name, caller: exchange.caller };
  const conflict = (error: GuardiaError): GuardiaError => {
    audit.record({ action: 'idempotency.conflict', ...entry, reason: error.reason });
    return error;
  };
  if (takenKey !== 'busy' && (takenKey.fingerprint !== fingerprint || differ(takenKey.host, host))) {
    throw conflict(IdempotencyErrors.CONFLICTING_IDEMPOTENT_REQUEST());
  }
  if (takenKey === 'busy' || takenKey.state === 'running') {
    throw conflict(IdempotencyErrors.IDEMPOTENT_REQUEST_IN_PROGRESS({ retryAfterSeconds: 1 }));
  }
  if (!takenKey.response) throw conflict(IdempotencyErrors.IDEMPOTENT_RESPONSE_UNAVAILABLE());
  audit.record({ action: 'idempotency.replayed', ...entry });
  exchange.setHeader('Idempotent-Replayed', 'true');
  exchange.setHeader('Last-Modified', new Date(takenKey.executedAtMs ?? 0).toUTCString());
  return restoreResponse(exchange, takenKey.response);
}
