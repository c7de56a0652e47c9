import { readFileSync } from 'node:fs';
import { createDatabase } from '../support/databases.js';
import { describeWith } from '../support/servers.js';
import { LEDGERS, outcome } from './support/client.js';
import { sql, startInstance } from './support/sample.js';

const MAIN = `${LEDGERS}/main`;
const keyOf = (request: number) => ({ 'idempotency-key': `0198c0de-0000-7000-8000-00000000000${request}` });

describeWith('postgres', 'a database that the first release wrote', (adminUrl) => {
  it('opens whole: entries, history, stored responses and locks', async () => {
    const { url, drop } = await createDatabase('postgres', adminUrl);
    await sql(url!, readFileSync('test/ledger/first-release.sql', 'utf8'));
    // Only the clocks are moved, so that nothing has expired since.
    await sql(url!, 'UPDATE guardia_records SET expires_at_ms = $1', [Date.now() + 600_000]);
    await sql(url!, 'UPDATE guardia_entity_history SET replaced_at_ms = $1', [Date.now()]);
    const instance = await startInstance({ DATABASE_URL: url });
    try {
      const [ana, bruno] = ['ana', 'bruno'].map((sub) => instance.client.as({ sub, tenant: 'first' }));
      const retries = [
        await ana!.post(`${MAIN}/entries`, { amount: '1250', description: 'ação' }, keyOf(2)),
        await ana!.post(`${MAIN}/entries`, { amount: '-9999' }, keyOf(3)),
      ];
      expect(retries.map(({ status, headers }) => [status, headers['idempotent-replayed']])).toEqual([
        [201, 'true'],
        [402, 'true'],
      ]);
      expect(await ana!.data(`${MAIN}/entries`)).toEqual([retries[0]!.body.data]);
      expect(await ana!.data(`${MAIN}/history`)).toMatchObject([{ name: 'Savings' }]);
      expect((await bruno!.patch(MAIN, { name: 'Mine' })).status).toBe(423);
      expect(outcome(await ana!.post(`${MAIN}/entries`, { amount: '5' }))).toBe('201');
      expect(await ana!.data(MAIN)).toMatchObject({ name: 'Holidays', balance: '1255' });
    } finally {
      await instance.stop();
      await drop();
    }
  });
});
