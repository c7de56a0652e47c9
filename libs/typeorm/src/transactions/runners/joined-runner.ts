import type { DataSource, QueryResult, QueryRunner } from 'typeorm';
import { contextStorage } from '#core';
import type { AfterEnd } from '../after-end.js';
import { runIn } from '../context.js';
import { isSqlite } from '../dialects/transaction-dialect-of.js';
import { blankRunnerLike, passOnTo, useBroadcaster, watchUse } from '../internals/query-runners.js';
import type { Broadcaster, TransactionEvent } from '../internals/query-runners.js';
import { kindOf } from '../sql-text/statement-kinds.js';
import { Unit, type Origin, type UnitRunner } from '../units/unit.js';
import type { Units } from '../units/units.js';
import { LateRunner, type Isolation } from './late-runner.js';
import { RunnerTransactions } from './runner-transactions.js';
import { RunnerUnits } from './runner-units.js';

const JOINED = Symbol.for('nestjs-guardia.joined-runner');
const INSIDE_THE_UNIT = ['AfterTransactionStart', 'BeforeTransactionCommit', 'BeforeTransactionRollback'];
const OF_ANOTHER_REQUEST =
  'This query runner belongs to the transaction of another request. Create one for each use, and do not keep it in a provider.';

/** What a joined query runner needs from its transaction. */
export interface RunnerHost {
  readonly dataSource: DataSource;
  readonly units: Units;
  readonly afterEnd: AfterEnd;
  runnerOf(unit: Unit | undefined): JoinedRunner;
}

export function joinedRunnerOf(runner: QueryRunner): JoinedRunner | undefined {
  return (runner as { [JOINED]?: JoinedRunner })[JOINED];
}

/** The query runner that the app's code gets inside a transaction. */
export class JoinedRunner implements UnitRunner {
  readonly queryRunner: QueryRunner;
  private readonly ownBroadcaster: Broadcaster;
  private readonly units: Units;
  private readonly own: RunnerUnits;
  private readonly transactions: RunnerTransactions;
  readonly late: LateRunner;
  private stopBeingPending: (() => void) | undefined;
  private readonly request = contextStorage.getStore();
  private hasNotice = false;
  private pendingStart: Promise<unknown> | undefined = undefined;
  private isAnnouncingStart = false;
  statementCount = 0;

  constructor(
    readonly host: RunnerHost,
    home: Unit | undefined,
    broadcaster?: Broadcaster,
  ) {
    const units = (this.units = host.units);
    const runner = (this.queryRunner = blankRunnerLike(units.database.connection.runner));
    this.own = new RunnerUnits(this, home);
    this.transactions = new RunnerTransactions(units, this.own);
    this.ownBroadcaster = broadcaster ?? runner.broadcaster;
    this.late = new LateRunner(host.dataSource, this.ownBroadcaster, units.transaction);
    this.late.isShared = !home;
    this.stopBeingPending = home && units.statements.pending.add('runners');
    Object.assign(runner, this.methods(), { [JOINED]: this });
    Object.defineProperties(runner, {
      isTransactionActive: { get: () => this.answerWhetherActive() },
      broadcaster: { get: () => this.broadcaster },
    });
    passOnTo(runner, () => (this.isLate ? this.late.current : undefined));
    host.dataSource.createEntityManager(runner);
  }

  /** Present while a `startTransaction()` is under way. Work that does not await it still belongs to it. */
  get starting(): Promise<unknown> | undefined {
    const isAwaitedByStart = this.isAnnouncingStart || this.units.statements.unitOfRunningStatement;
    return isAwaitedByStart ? undefined : this.pendingStart;
  }

  get isReleased(): boolean {
    return this.stopBeingPending === undefined;
  }

  /** Another request must not use it. A manager that is inside a transaction may rightly be handed to a job queue. */
  private requireOwnRequest(): void {
    const { own, units } = this;
    if (!own.home || own.innermost || units.hasEnded || units.caller) return;
    const request = contextStorage.getStore();
    if (request && request !== this.request) throw new Error(OF_ANOTHER_REQUEST);
  }

  noteEvent(): void {
    this.transactions.noteEvent();
  }

  /** For work that starts now. */
  origin(): Origin {
    this.requireOwnRequest();
    return this.own.originOf(this.units.caller, this.units.root);
  }

  /** A transaction of this runner's, for the code that is running. */
  createUnit(kind: 'callback' | 'runner'): Unit {
    const { unit, runner } = this.origin();
    return new Unit(kind, unit, runner, this);
  }

  add(unit: Unit): void {
    this.own.add(unit);
    this.pendingStart = undefined;
  }

  remove(unit: Unit): void {
    this.own.remove(unit);
  }

  announce(event: TransactionEvent, unit: Unit): Promise<void> {
    const broadcast = (): Promise<void> => this.ownBroadcaster.broadcast(event);
    // TypeORM awaits a broadcast before each statement too, so without one a start would overtake earlier calls.
    if (!this.hasSubscribers) return broadcast();
    // Where the subscribers would take it for the real commit, they hear of it only when that has happened.
    if (event === 'AfterTransactionCommit' && !this.isInTransaction)
      return Promise.resolve(this.host.afterEnd.addNotice(this.queryRunner, unit));
    if (INSIDE_THE_UNIT.includes(event))
      return runIn({ transaction: this.units.transaction, unit }, broadcast);
    this.isAnnouncingStart = event === 'BeforeTransactionStart';
    return broadcast().finally(() => (this.isAnnouncingStart = false));
  }

  /** Makes the query events of the connection name this runner. On SQLite the whole app shares that connection. */
  takeQueryEvents(): void {
    if (this.hasSubscribers && !isSqlite(this.host.dataSource))
      useBroadcaster(this.units.database.connection.runner, this.broadcaster);
  }

  async release(): Promise<void> {
    if (!this.own.home) return this.late.release();
    if (this.own.innermost)
      this.units.markRollbackOnly(new Error('A query runner was released in the middle of its transaction.'));
    this.own.noteRelease();
    this.transactions.noteEnd();
    this.stopBeingPending?.();
    this.stopBeingPending = undefined;
    this.late.isShared = true;
    await this.late.release();
  }

  private methods(): Partial<QueryRunner> {
    const { transactions, late } = this;
    return {
      connect: () => this.connect(),
      release: () => this.release(),
      query: (sql: string, parameters?: never, structured?: boolean) =>
        this.query(sql, parameters).then((result) => (structured ? result : result.raw) as never),
      stream: (...args) => this.stream(args),
      startTransaction: (isolationLevel) => this.start(isolationLevel),
      commitTransaction: () => (this.isLate ? late.end('commitTransaction') : transactions.commit()),
      rollbackTransaction: () => (this.isLate ? late.end('rollbackTransaction') : transactions.rollBack()),
      // As TypeORM's `await using` does, but only for the runner's own transactions.
      [Symbol.asyncDispose]: async () => {
        try {
          while (this.own.innermost) await transactions.commit();
          while (late.hasOwnTransaction) await late.end('commitTransaction');
        } finally {
          await this.release();
        }
      },
    };
  }

  private get isLate(): boolean {
    return !this.own.innermost && this.units.isLate(this.own.originOf(this.units.caller, this.units.root));
  }

  private get hasSubscribers(): boolean {
    return this.host.dataSource.subscribers.length > 0;
  }

  private get isInTransaction(): boolean {
    return this.isLate ? this.late.isInTransaction : this.transactions.isActive;
  }

  private answerWhetherActive(): boolean {
    if (this.stopBeingPending && this.units.caller?.kind !== 'save') this.transactions.noteQuestion();
    return this.isInTransaction || (this.transactions.hasSkippedStart && !this.isLate);
  }

  /** A repository makes a runner for each call. Subscribers see the one that will later commit in its place. */
  private get broadcaster(): Broadcaster {
    const { host, queryRunner, own } = this;
    if (!own.home || own.innermost || !this.hasSubscribers || this.isLate) return this.ownBroadcaster;
    const hasData = Object.keys(queryRunner.data ?? {}).length > 0;
    if (!hasData && !this.late.hasSettings) return host.runnerOf(own.home).ownBroadcaster;
    if (!this.hasNotice) host.afterEnd.addNotice(queryRunner, own.home, false);
    this.hasNotice = true;
    return this.ownBroadcaster;
  }

  private async start(isolationLevel: Isolation): Promise<void> {
    const { units } = this;
    if (this.isLate)
      return units.waitForOutcome(this.origin().unit).then(() => this.late.begin(isolationLevel));
    const starting = units.begin(this.createUnit('runner'), isolationLevel);
    this.pendingStart = starting.catch(() => undefined);
    await starting.finally(() => (this.pendingStart = undefined));
  }

  private async query(sql: string, parameters?: never): Promise<QueryResult> {
    const { statements, database } = this.units;
    const send = (runner: QueryRunner): Promise<QueryResult> => runner.query(sql, parameters, true);
    if (this.starting) await this.starting;
    const origin = this.origin();
    const kind = kindOf(sql, database.dialect.syntax);
    if (this.isLate) {
      await this.units.waitForOutcome(origin.unit);
      return this.late.query(kind, send);
    }
    this.late.noteStatement(sql, kind, !!this.own.innermost);
    this.statementCount++;
    const sendInTransaction = (): Promise<QueryResult> => (
      this.takeQueryEvents(),
      send(database.connection.runner)
    );
    const result = await statements.query(origin, [sql, parameters], sendInTransaction, kind);
    this.transactions.noteStatement(kind.effect, sql);
    return result;
  }

  private async stream(args: Parameters<QueryRunner['stream']>): ReturnType<QueryRunner['stream']> {
    const { statements, database } = this.units;
    const origin = this.origin();
    if (!this.isLate)
      return statements.stream(origin, args[0], () => database.connection.runner.stream(...args));
    await this.units.waitForOutcome(origin.unit);
    return this.late.stream(args);
  }

  private async connect(): Promise<unknown> {
    const { statements, database } = this.units;
    const origin = this.origin();
    const { unit } = origin;
    if (this.isLate) return this.units.waitForOutcome(unit).then(() => this.late.hold().connect());
    if (!database.acceptsStatements) throw database.interrupt();
    database.noteUnseenStatements();
    // What the app sends on the driver's own connection is not seen, so the unit needs its savepoint now.
    if (unit !== unit.withRunner) await statements.run(origin, () => statements.prepare(unit));
    const client = (await database.connection.runner.connect()) as object;
    return statements.snapshot ? watchUse(client, () => statements.keepSnapshot()) : client;
  }
}
