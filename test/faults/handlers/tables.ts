import { EntitySchema } from 'typeorm';

export interface Row {
  id?: number;
  /** One execution of a program, with its rivals and retries. */
  trial: number;
  run: number;
  write_index: number;
  withdrawal: number;
}

/** No unique column but the generated one, so that nothing stops a doubled write. */
export const Rows = new EntitySchema<Row>({
  name: 'written',
  columns: {
    id: { type: 'int', primary: true, generated: true },
    trial: { type: 'int' },
    run: { type: 'int' },
    write_index: { type: 'int' },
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
