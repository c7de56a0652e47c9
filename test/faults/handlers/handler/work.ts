/** A `savepoint` is one that the handler writes in SQL. */
type UnitKind = 'request' | 'transaction' | 'runInTransaction' | 'runner' | 'savepoint' | 'save';
/** A `long wait` lasts until the client has its answer. */
type StepKind = 'row' | 'event' | 'lock' | 'setting' | 'read' | 'duplicate' | 'wait' | 'long wait';
export type WorkKind = UnitKind | StepKind;

/** While the request is `ending`, its code cannot know whether the commit has begun. */
export type Phase = 'handler' | 'ending' | 'answered';

export interface Origin {
  /** The unit of the `EntityManager` that was used. */
  parent?: Work;
  /** The unit whose callback made the call. */
  caller?: Work;
  /** The query runners' transactions that the code is written in. */
  runners?: Work[];
  /** The manager is that of one transaction or query runner, and not one that the whole app shares. */
  isBound?: boolean;
  /** The manager says which transaction is meant: it is bound, or comes from `transactionManager()`. */
  namesTransaction?: boolean;
}

let clock = 0;

/** Orders all that the handlers see. */
export const tick = () => ++clock;

/** A unit of work, a statement or an event, as the handler sees it. */
export class Work {
  readonly startedAt = tick();
  /** When the handler's code in it ended. */
  closedAt = Infinity;
  /** When the handler was told its result. */
  endedAt = Infinity;
  failedAt = Infinity;
  /** The handler's own code threw in it, or rolled it back. */
  isAbandoned = false;
  /** A statement failed in it, after which PostgreSQL refuses the others. */
  hadSqlError = false;
  /** For a unit: in plain TypeORM it would be a transaction, and not a part of the one around it. */
  wouldBeReal = false;
  /** For an event: the statement or unit that its code had awaited directly before it. */
  follows: Work | undefined = undefined;
  /** Itself and the units that it is part of. */
  readonly chain: Work[];
  /** The chain, and the units whose callbacks it was called from. */
  readonly enclosing: Work[];
  /** The units around it that had closed when it started. */
  readonly outlived: Work[];
  /** The handler and all units around it had closed when it started, so it may be outside the request's transaction. */
  readonly isLate: boolean;

  constructor(
    readonly kind: WorkKind,
    readonly phase: Phase,
    readonly origin: Origin = {},
  ) {
    const around = origin.parent?.chain ?? [];
    this.chain = [this, ...around];
    this.enclosing = [
      ...new Set([this, ...(origin.parent?.enclosing ?? []), ...(origin.caller?.enclosing ?? [])]),
    ];
    const open = around.findIndex((unit) => unit.isOpen);
    this.outlived = open < 0 ? around : around.slice(0, open);
    this.isLate = around.length > 0 && open < 0 && !origin.caller?.chain.some((unit) => unit.isOpen);
  }

  get isOpen(): boolean {
    return this.closedAt === Infinity;
  }

  get hasFailed(): boolean {
    return this.failedAt < Infinity;
  }

  /** The late work that it is, or is part of. */
  get lateRoot(): Work | undefined {
    return this.chain.find((each) => each.isLate);
  }

  close(): void {
    this.closedAt = Math.min(this.closedAt, tick());
  }

  fail(): void {
    this.close();
    this.failedAt = Math.min(this.failedAt, tick());
  }

  abandon(): void {
    this.isAbandoned = true;
    this.fail();
  }

  end(): void {
    this.close();
    this.endedAt = tick();
  }

  overlaps(other: Work): boolean {
    return this.startedAt < other.endedAt && other.startedAt < this.endedAt;
  }
}
