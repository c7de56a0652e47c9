import { DataSource, EntityManager, type QueryRunner, type ReplicationMode } from 'typeorm';
import { transactionContexts } from '#core';
import { isMakingOwnRunner } from '../../connections/own-runner.js';
import { currentContext, type Context } from '../context.js';
import { suspendedTransactionOn, transactionOn } from '../current-transaction.js';
import { runUnit, targetOf } from '../join.js';
import { plainRunnerOf, type Query } from '../runners/plain-runner.js';
import { waitingRunnerOf } from '../sqlite/exclusive-connection.js';

type Method<This> = (this: This, ...args: never[]) => unknown;
type Work = (manager: EntityManager) => unknown;

const REPLACED = Symbol.for('nestjs-guardia.replaced-methods');

/** Replaces methods of a class once, even if the app has two copies of this library. */
function replace<This>(
  prototype: object,
  replacements: Record<string, (original: Method<This>) => Method<This>>,
): void {
  if (Object.hasOwn(prototype, REPLACED)) return;
  Object.defineProperty(prototype, REPLACED, { value: true });
  for (const [name, replacementOf] of Object.entries(replacements)) {
    const original = (prototype as Record<string, unknown>)[name];
    if (typeof original !== 'function')
      throw new Error(`This version of TypeORM has no method ${name}. Upgrade nestjs-guardia.`);
    const value = replacementOf(original as Method<This>);
    Object.defineProperty(prototype, name, { value, writable: true, configurable: true });
  }
}

/** The prototype of TypeORM's own class, below those of the app's classes. */
function basePrototypeOf(instance: object): object {
  const prototype = Object.getPrototypeOf(instance) as object;
  return Object.getPrototypeOf(prototype) === Object.prototype ? prototype : basePrototypeOf(prototype);
}

function replaceOnRunner(runner: QueryRunner): void {
  replace<QueryRunner>(Object.getPrototypeOf(runner) as object, {
    query: (original) =>
      function (sql: string, ...rest: unknown[]) {
        return plainRunnerOf(this).query(original.bind(this) as Query, sql, rest);
      },
    connect: (original) =>
      function () {
        return plainRunnerOf(this).connect(original.bind(this) as QueryRunner['connect']);
      },
    release: (original) =>
      function () {
        return plainRunnerOf(this).release(original.bind(this) as QueryRunner['release']);
      },
  });
}

/** Repositories, query builders and raw queries all get their connection here. */
function createQueryRunner(original: Method<DataSource>): Method<DataSource> {
  return function (mode?: ReplicationMode) {
    const isOwn = isMakingOwnRunner();
    const provided = isOwn
      ? undefined
      : (transactionOn(this)?.createRunner().queryRunner ?? waitingRunnerOf(this));
    if (provided) return provided;
    const runner = original.call(this, mode as never) as QueryRunner;
    replaceOnRunner(runner);
    const context = currentContext();
    if (context && !isOwn)
      Object.assign(plainRunnerOf(runner), { madeIn: context, suspended: suspendedTransactionOn(this) });
    return runner;
  };
}

/** Lets a `runInTransaction()` in the callback find the transaction. */
async function runPlain(call: (work: Work) => unknown, work: Work): Promise<unknown> {
  const ofCall: Context = { transaction: undefined, isPlainCall: true, parent: currentContext() };
  // Apart from the call, whose subscribers may rightly write after a rollback.
  const ofCallback: Context = { transaction: undefined, parent: ofCall };
  let used: EntityManager | undefined;
  const callback: Work = async (manager) => {
    try {
      return await transactionContexts.run(ofCallback, work, (used = ofCallback.plainManager = manager));
    } catch (error) {
      ofCallback.failedManager = manager;
      throw error;
    } finally {
      ofCallback.plainManager = undefined;
    }
  };
  try {
    return await transactionContexts.run(ofCall, call, callback);
  } catch (error) {
    // The commit can fail too.
    if (used?.queryRunner && plainRunnerOf(used.queryRunner).hasRolledBack) ofCallback.failedManager = used;
    throw error;
  }
}

/** TypeORM's own would not tell which statements come from the callback. */
function transaction(original: Method<EntityManager>): Method<EntityManager> {
  return function (...args: unknown[]) {
    const run = args.find((each) => typeof each === 'function') as Work | undefined;
    if (!run) return original.apply(this, args as never[]);
    const argsWith = (work: Work): never[] => args.map((each) => (each === run ? work : each)) as never[];
    const runOutside = (manager?: EntityManager): Promise<unknown> =>
      runPlain((work) => original.apply(manager ?? this, argsWith(work)), run);
    const target = targetOf(this);
    const isolationLevel = typeof args[0] === 'string' ? args[0] : undefined;
    return target ? runUnit(target, { kind: 'callback', isolationLevel, run, runOutside }) : runOutside();
  };
}

/** Inside a transaction, TypeORM's own would have no savepoint. */
function save(original: Method<EntityManager>): Method<EntityManager> {
  return function (...args: never[]) {
    const runOutside = (manager?: EntityManager): Promise<unknown> =>
      original.apply(manager ?? this, args) as Promise<unknown>;
    const target = targetOf(this);
    return target ? runUnit(target, { kind: 'save', run: () => runOutside(), runOutside }) : runOutside();
  };
}

function replaceOnClasses(dataSource: object, manager: object): void {
  replace(dataSource, { createQueryRunner });
  replace(manager, { transaction, save, remove: save, softRemove: save, recover: save });
}

/** For a data source from another copy of TypeORM. */
export function replaceMethods(dataSource: DataSource): void {
  replaceOnClasses(basePrototypeOf(dataSource), basePrototypeOf(dataSource.manager));
}

// At once, since a query runner or a plain transaction may begin before the library is first called.
replaceOnClasses(DataSource.prototype, EntityManager.prototype);
