import type { DataSource, QueryRunner } from 'typeorm';

/** Where a data source keeps TypeORM's `createQueryRunner` once that has been replaced. */
export const CREATE_OWN_RUNNER = Symbol.for('nestjs-guardia.own-runner');

export type JoinableDataSource = DataSource & { [CREATE_OWN_RUNNER]?: DataSource['createQueryRunner'] };

/** A query runner on the primary that is no part of the ambient transaction. */
export function ownRunner(dataSource: JoinableDataSource): QueryRunner {
  return dataSource[CREATE_OWN_RUNNER]?.('master') ?? dataSource.createQueryRunner('master');
}
