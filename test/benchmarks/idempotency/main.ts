// npm run bench:idempotency [-- express fastify transaction records]
import { serverUrl } from '../../support/servers.js';
import { againstPeer } from './against-peer.js';
import { toMarkdown, type Row } from '../support/compare.js';
import { againstFewerRecords, againstNoIdempotency } from './on-the-sample.js';

const [redisUrl, postgresUrl] = [serverUrl('redis'), serverUrl('postgres')];

const parts: Record<string, () => Promise<Row[]>> = {
  express: () => againstPeer(redisUrl!, 'Express'),
  fastify: () => againstPeer(redisUrl!, 'Fastify'),
  transaction: () => againstNoIdempotency(postgresUrl!),
  records: () => againstFewerRecords(postgresUrl!),
};
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);

if (!redisUrl || !postgresUrl || chosen.some((name) => !parts[name])) {
  console.error(`Set TEST_REDIS_URL and TEST_POSTGRES_URL. The parts are: ${Object.keys(parts).join(', ')}.`);
  process.exit(1);
}

const rows: Row[] = [];
for (const name of chosen) {
  console.error(`Measuring: ${name}`);
  rows.push(...(await parts[name]!()));
}
console.log(toMarkdown(rows));
