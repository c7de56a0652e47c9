import {
  CreateEntityHistory,
  CreateGuardiaOutbox,
  CreateGuardiaRecords,
  EntityHistory,
} from 'nestjs-guardia/typeorm';
import type { DataSourceOptions } from 'typeorm';
import { Entry } from '../entries/entry.entity.js';
import { Ledger } from '../ledgers/ledger.entity.js';
import { CreateLedgers } from './migrations/create-ledgers.migration.js';

export function databaseOptions(url: string): DataSourceOptions {
  return {
    type: 'postgres',
    url,
    entities: [Ledger, Entry, EntityHistory],
    migrations: [CreateGuardiaRecords, CreateEntityHistory, CreateGuardiaOutbox, CreateLedgers],
    applicationName: 'ledger',
    installExtensions: false,
    // It also bounds the wait for a free connection, so an overloaded instance refuses instead of piling up.
    connectTimeoutMS: 10_000,
    extra: {
      keepAlive: true,
      // An instance that freezes in a transaction would otherwise keep a ledger's row locked for the others.
      idle_in_transaction_session_timeout: 30_000,
    },
  };
}
