import type { MigrationInterface, QueryRunner } from 'typeorm';

const STANDARD_COLUMNS = `
  entity_id uuid PRIMARY KEY,
  tenant varchar(128) NOT NULL,
  external_entity_id varchar(36),
  created_at timestamptz(3) NOT NULL,
  updated_at timestamptz(3) NOT NULL,
  discarded_at timestamptz(3),
  version integer NOT NULL,
  metadata jsonb NOT NULL`;

/** The two `UQ_` names are the ones that TypeORM gives the constraint of `GuardiaEntity`. */
export class CreateLedgers implements MigrationInterface {
  readonly name = 'CreateLedgers1797811200000';

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE ledgers (${STANDARD_COLUMNS},
        name varchar(128) NOT NULL,
        description varchar(256),
        balance bigint NOT NULL,
        CONSTRAINT ledgers_balance_not_negative CHECK (balance >= 0),
        CONSTRAINT ledgers_name_unique UNIQUE (tenant, name),
        CONSTRAINT "UQ_4c695e5111098e67b61d7bd0081" UNIQUE (tenant, external_entity_id)
      );
      CREATE INDEX ledgers_by_created_at ON ledgers (tenant, created_at, entity_id);
      CREATE INDEX ledgers_by_updated_at ON ledgers (tenant, updated_at, entity_id);

      CREATE TABLE entries (${STANDARD_COLUMNS},
        ledger_id uuid NOT NULL CONSTRAINT entries_ledger REFERENCES ledgers (entity_id),
        amount bigint NOT NULL,
        description varchar(256),
        reference_date timestamptz(3) NOT NULL,
        status text NOT NULL,
        CONSTRAINT entries_amount_not_zero CHECK (amount <> 0),
        CONSTRAINT entries_status_known CHECK (status IN ('PENDING', 'SETTLED', 'FAILED')),
        CONSTRAINT "UQ_116152a058d8ea52f50e21c16d2" UNIQUE (tenant, external_entity_id)
      );
      CREATE INDEX entries_by_created_at ON entries (ledger_id, created_at, entity_id);
      CREATE INDEX entries_by_reference_date ON entries (ledger_id, reference_date, entity_id);
      CREATE INDEX entries_by_amount ON entries (ledger_id, amount, entity_id);
      CREATE INDEX entries_by_status ON entries (ledger_id, status, entity_id);
      CREATE INDEX entries_by_status_created_at ON entries (ledger_id, status, created_at, entity_id);
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE entries, ledgers');
  }
}
