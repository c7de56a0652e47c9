import type { Run } from '../handler/run.js';

/** One request and its answer. */
export interface Exchange {
  /** 0 if no answer came. */
  status: number;
  reason?: string;
  replayed: boolean;
  hasRetryAfter?: boolean;
  /** The run that the body speaks of. */
  namedRun?: number;
  /** What was logged as an error under its trace id. */
  loggedCause?: string;
  /** The runs of the handler that this request started. */
  runs: Run[];
  /** A COMMIT went to the database between the handler's end and the answer. */
  followedCommit: boolean;
  /** A connection was cut, or a timeout may have passed. */
  disturbed: boolean;
}

/** A success or a stored refusal. The programs throw no other refusals. */
export const isFinal = ({ status }: Exchange) => [201, 402, 422].includes(status);

export const isInProgress = ({ reason }: { reason?: string }) => reason === 'IDEMPOTENT_REQUEST_IN_PROGRESS';
