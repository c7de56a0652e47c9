import type { DataSource, DeepPartial } from 'typeorm';
import { DEMO_USER } from '../auth/user.js';
import { Entry } from '../entries/entry.entity.js';
import { Ledger } from '../ledgers/ledger.entity.js';

// Fixed, so that the ledger is recognised after it was renamed or discarded.
const DEMO_ENTITY_ID = '019b76da-a800-7000-8000-000000000001';
const ENTRY_COUNT = 1000;
const HOUR_MS = 3_600_000;
const EXPENSES = ['Card payment', 'Supplier invoice', 'Bank fee', 'Refund', 'Café and lunch'];

export const DEMO_LEDGER_ID = 'demo';

/** A deposit, then two smaller expenses, so the balance never falls below zero. Each two share a `created_at`. */
function demoEntry(index: number, startMs: number): DeepPartial<Entry> & Pick<Entry, 'amount'> {
  const isDeposit = index % 3 === 0;
  const spread = (index * 7919) % 20_000;
  const createdMs = startMs + Math.floor(index / 2) * HOUR_MS;
  return {
    tenant: DEMO_USER.tenant,
    ledger_id: DEMO_ENTITY_ID,
    amount: String(isDeposit ? 50_000 + spread : -100 - spread),
    description: `${isDeposit ? 'Deposit' : EXPENSES[index % EXPENSES.length]} ${index + 1}`,
    status: index % 15 === 7 ? 'FAILED' : index % 10 === 4 ? 'PENDING' : 'SETTLED',
    reference_date: new Date(createdMs - (index % 7) * 24 * HOUR_MS),
    created_at: new Date(createdMs),
    metadata: { channel: index % 4 === 0 ? 'branch' : 'online' },
  };
}

/** Gives the demo tenant a ledger with entries, once. */
export async function seed(dataSource: DataSource): Promise<void> {
  const startMs = Date.now() - (ENTRY_COUNT / 2) * HOUR_MS;
  const entries = Array.from({ length: ENTRY_COUNT }, (_, index) => demoEntry(index, startMs));
  const counted = entries.filter(({ status }) => status !== 'FAILED');
  await dataSource.transaction(async (manager) => {
    const ledger = manager.create(Ledger, {
      entity_id: DEMO_ENTITY_ID,
      external_entity_id: DEMO_LEDGER_ID,
      tenant: DEMO_USER.tenant,
      name: 'Demo ledger',
      description: 'Three weeks of deposits and expenses',
      balance: String(counted.reduce((sum, { amount }) => sum + BigInt(amount), 0n)),
      version: 1 + counted.length,
      created_at: new Date(startMs),
      updated_at: new Date(),
    });
    const insert = manager.createQueryBuilder().insert().into(Ledger).values(ledger);
    const { raw } = await insert.orIgnore().returning('entity_id').execute();
    if ((raw as unknown[]).length > 0) await manager.insert(Entry, manager.create(Entry, entries));
  });
}
