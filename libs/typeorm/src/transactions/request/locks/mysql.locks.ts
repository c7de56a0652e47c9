import type { QueryRunner } from 'typeorm';
import type { RecordRow } from '../../../store/dialects/store-dialect.js';
import { mysqlDialect } from '../../dialects/mysql.dialect.js';
import type { TransactionControl } from '../../dialects/transaction-dialect.js';
import { remembersReads } from '../../isolation.js';
import type { KeyLocation, KeyLock, KeyLocks, KeyState } from './key-lock.js';

// Lock names are shared by the whole server, and have at most 64 characters. The parameters are database and key.
const LOCK_NAME = 'SHA2(CONCAT_WS(0x20, ?, ?), 256)';
const REST_OF_STATEMENT_BYTES = 1024;

async function lockAndRead(
  runner: QueryRunner,
  { key, selectSql, defaults }: KeyLocation,
  lockCall: string,
): Promise<KeyState & { readonly serverId: unknown }> {
  const lockSql = `SELECT ${lockCall} AS locked, CONNECTION_ID() AS id`;
  const [lock] = (await runner.query(lockSql, [defaults.identity, key])) as [
    { locked: unknown; id: unknown },
  ];
  const [row] = (await runner.query(selectSql, [Buffer.from(key)])) as RecordRow[];
  return { isFree: Number(lock.locked) === 1, serverId: lock.id, row };
}

/** The lock belongs to the session, so it is taken and the record read before the transaction and its snapshot. */
class MysqlKeyLock implements KeyLock {
  restart: TransactionControl['restart'] = undefined;
  private transaction: TransactionControl | undefined = undefined;
  private isHeld = false;

  constructor(
    private readonly runner: QueryRunner,
    private readonly location: KeyLocation,
  ) {}

  async take(isolationLevel: string | undefined): ReturnType<KeyLock['take']> {
    const { runner, location } = this;
    const state = await lockAndRead(runner, location, `GET_LOCK(${LOCK_NAME}, 0)`);
    this.isHeld = state.isFree;
    if (!state.isFree || state.row) return state;
    this.transaction = await mysqlDialect.begin(runner, isolationLevel);
    if (remembersReads(isolationLevel ?? location.defaults.isolationLevel)) {
      this.restart = (level = isolationLevel) =>
        runner.query('ROLLBACK').then(() => mysqlDialect.begin(runner, level));
    }
    return state;
  }

  prepareCommit(): Promise<boolean> {
    return this.transaction!.prepareCommit!();
  }

  commit(): Promise<unknown> {
    return this.transaction!.commit();
  }

  async rollBack(): Promise<unknown> {
    return this.transaction?.rollBack();
  }

  async cleanUp(): Promise<void> {
    const { key, defaults } = this.location;
    if (this.isHeld) await this.runner.query(`DO RELEASE_LOCK(${LOCK_NAME})`, [defaults.identity, key]);
  }
}

export const mysqlLocks: KeyLocks = {
  connectionIdSql: 'SELECT CONNECTION_ID() AS id',
  // Those who lose an INSERT share a lock on the row, and would deadlock over an exclusive one.
  latestRowClause: 'LOCK IN SHARE MODE',
  async defaults(runner) {
    const [{ name, packet }] = (await runner.query(
      'SELECT DATABASE() AS name, @@max_allowed_packet AS packet',
    )) as [{ name: string; packet: unknown }];
    // MySQL 8 knows only the first name, and MariaDB before 11.1 only the second.
    const sql = "SHOW VARIABLES WHERE Variable_name IN ('transaction_isolation', 'tx_isolation')";
    const [{ Value: level }] = (await runner.query(sql)) as [{ Value: string }];
    // The driver sends each byte as two hex digits.
    const maxRecordBytes = Math.floor((Number(packet) - REST_OF_STATEMENT_BYTES) / 2);
    return { namespace: name, identity: name, isolationLevel: level.replace('-', ' '), maxRecordBytes };
  },
  peek: (runner, location) => lockAndRead(runner, location, `IS_FREE_LOCK(${LOCK_NAME})`),
  lock: (runner, location) => new MysqlKeyLock(runner, location),
};
