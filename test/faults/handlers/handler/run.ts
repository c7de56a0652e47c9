import { tick, Work, type Origin, type Phase, type WorkKind } from './work.js';

/** A duplicate key, and a NULL where none may be. */
const PROVOKED = ['23505', 'ER_DUP_ENTRY', '23502', 'ER_BAD_NULL_ERROR'];
const DEADLOCK = ['40P01', 'ER_LOCK_DEADLOCK'];

export const isDeadlock = (error: any) => DEADLOCK.includes(error?.code);

/** Something that the program did not ask for. */
export interface Surprise {
  work: Work;
  at: number;
  text: string;
}

/** What one run of a handler saw. It holds nothing that the library reports about itself. */
export class Run {
  readonly root = new Work('request', 'handler');
  /** A row, an event or a setting names its work by the index. */
  readonly works: Work[] = [];
  readonly surprises: Surprise[] = [];
  phase: Phase = 'handler';
  /** The status that the handler asked for by returning or throwing. */
  outcome: number | undefined = undefined;
  deadlocked = false;
  threwDeadlock = false;
  private readonly knownErrors = new WeakSet<object>();

  constructor(
    readonly id: number,
    /** Whether a failed statement spoils its transaction, as on PostgreSQL. */
    readonly errorsAbort: boolean,
  ) {}

  start(kind: WorkKind, origin: Origin): Work {
    const work = new Work(kind, this.phase, origin);
    this.works.push(work);
    return work;
  }

  /** Makes the call that `work` consists of, and notes its result. */
  async perform(work: Work, call: () => unknown): Promise<Work> {
    try {
      await this.watch(work, call);
      return work;
    } catch (error) {
      work.fail();
      throw error;
    } finally {
      work.end();
    }
  }

  /** Makes one of the calls of `work`. An error counts once, where it is first seen. */
  async watch(work: Work, call: () => unknown): Promise<void> {
    try {
      await call();
    } catch (error: any) {
      if (isDeadlock(error)) this.deadlocked = true;
      if (!this.knownErrors.has(error) && !PROVOKED.includes(error.code)) this.surprise(work, String(error));
      throw this.expect(error);
    }
  }

  surprise(work: Work, text: string): void {
    this.surprises.push({ work, at: tick(), text });
  }

  expect(error: Error): Error {
    this.knownErrors.add(error);
    return error;
  }
}
