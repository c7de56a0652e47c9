import { sqlControl, type TransactionDialect } from './transaction-dialect.js';

const IN_FAILED_TRANSACTION = '25P02';
const NO_TRANSACTION = '25P01';

export function startSql(isolationLevel: string | undefined): string {
  return isolationLevel ? `START TRANSACTION ISOLATION LEVEL ${isolationLevel}` : 'START TRANSACTION';
}

export const postgresDialect: TransactionDialect = {
  syntax: 'standard',
  usualIsolation: 'READ COMMITTED',
  afterError: 'aborted',
  hasLocalSettings: true,
  async begin(runner, isolationLevel) {
    await runner.query(startSql(isolationLevel));
    return sqlControl(runner);
  },
  async inspect(runner) {
    try {
      await runner.query('SAVEPOINT guardia_check; RELEASE SAVEPOINT guardia_check');
      return 'open';
    } catch (error) {
      const { code } = error as { code?: unknown };
      if (code === IN_FAILED_TRANSACTION) return 'aborted';
      if (code === NO_TRANSACTION) return 'ended';
      throw error;
    }
  },
};
