import { CreateGuardiaOutbox, CreateGuardiaRecords } from 'nestjs-guardia/typeorm';
import { DataSource, EntitySchema, type DataSourceOptions } from 'typeorm';
import { has, type Program } from './program.js';

/** Names one piece of work of one run. */
export interface Mark {
  /** One execution of a program, with its rivals and retries. */
  trial: number;
  run: number;
  work: number;
}

export interface Row extends Mark {
  id?: number;
  created_at?: Date;
  withdrawal: number;
  /** On PostgreSQL: the value of `SETTING` when the row was written. */
  setting?: string | null;
}

/** What a trial has left in the database. */
export interface Committed {
  rows: Row[];
  events: Mark[];
  /** Each `SET LOCAL` that was in force at a COMMIT. */
  settings: Mark[];
}

export const SETTING = 'trial.label';

export const labelOf = ({ trial, run, work }: Mark) => `${trial}.${run}.${work}`;
export const orderKeyOf = (trial: number) => `trial ${trial}`;

export function markOf(label: string): Mark {
  const [trial, run, work] = label.split('.').map(Number) as [number, number, number];
  return { trial, run, work };
}

/** No unique column but the generated one, so that nothing stops a doubled write. */
export const Rows = new EntitySchema<Row>({
  name: 'written',
  columns: {
    id: { type: 'int', primary: true, generated: true },
    created_at: { type: Date, createDate: true },
    trial: { type: 'int' },
    run: { type: 'int' },
    work: { type: 'int' },
    withdrawal: { type: 'int' },
  },
  indices: [{ columns: ['trial'] }],
});

export const Accounts = new EntitySchema<{ id: number }>({
  name: 'account',
  columns: { id: { type: 'int', primary: true } },
});

/** It exists from the start, so inserting it fails. */
export const TAKEN_ACCOUNT = { id: 0 };

const ADDITIONS = {
  postgres: [
    'CREATE INDEX ON guardia_outbox (order_key)',
    `ALTER TABLE written ADD setting text DEFAULT current_setting('${SETTING}', true)`,
    'CREATE TABLE setting_at_commit (label text)',
    `CREATE FUNCTION note_setting() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
       INSERT INTO setting_at_commit SELECT label FROM current_setting('${SETTING}', true) label WHERE label <> '';
       RETURN NULL;
     END $$`,
    `CREATE CONSTRAINT TRIGGER note_setting AFTER INSERT ON guardia_records INITIALLY DEFERRED
       FOR EACH ROW EXECUTE FUNCTION note_setting()`,
  ],
  mysql: ['CREATE INDEX by_order_key ON guardia_outbox (order_key(20))'],
};

/** Has connections of its own, so it sees only what is committed. */
export function observerOf(options: DataSourceOptions): DataSource {
  return new DataSource({
    ...options,
    entities: [Rows, Accounts],
    migrations: [CreateGuardiaRecords, CreateGuardiaOutbox],
    synchronize: true,
    migrationsRun: true,
    poolSize: 3,
  } as DataSourceOptions);
}

export async function createTables(observer: DataSource): Promise<void> {
  await observer.initialize();
  for (const sql of ADDITIONS[observer.options.type === 'postgres' ? 'postgres' : 'mysql'])
    await observer.query(sql);
  await observer.manager.insert(Accounts, { ...TAKEN_ACCOUNT });
}

/** No relay runs, so the outbox keeps every event that was committed. */
export async function readCommitted(
  observer: DataSource,
  trial: number,
  program: Program,
): Promise<Committed> {
  const read = async (isNeeded: boolean, sql: string): Promise<any[]> =>
    isNeeded ? observer.query(sql) : [];
  const rows = await read(true, `SELECT * FROM written WHERE trial = ${trial}`);
  const events = await read(
    has(program, 'publish'),
    `SELECT body FROM guardia_outbox WHERE order_key = '${orderKeyOf(trial)}'`,
  );
  const settings = await read(
    has(program, 'setLocal') && observer.options.type === 'postgres',
    `SELECT label FROM setting_at_commit WHERE label LIKE '${trial}.%'`,
  );
  return {
    rows,
    events: events.map(({ body }) => markOf(JSON.parse(String(body)).data.entity_id)),
    settings: settings.map(({ label }) => markOf(label)),
  };
}
