import { Logger } from '@nestjs/common';
import { EMPTY } from 'rxjs';
import { isWithin, storeUnavailable, transactionContexts, type TransactionContext } from '#core';
import {
  decodeIfNotAccepted,
  handlerProgressOf,
  HeldResponse,
  mappedError,
  Unwrapped,
  Written,
  type Exchange,
  type FeatureServices,
  type Outcome,
} from '#http';
import { Attempt } from '../claims/attempt.js';
import type { Claim, Claimant, TakenKey } from '../claims/claim.js';
import type { Policy } from '../policy.js';
import type { StoredResponse } from '../records/idempotency-record.js';
import { answerRepeat } from './repeat-answer.js';
import { removeEntityHeaders, storedRefusalOf, storedResponseOf } from './stored-response.js';

export interface IdempotentRoute {
  readonly policy: Policy;
  readonly claimant: Claimant;
  readonly services: FeatureServices;
  /** The `host` of the request's record. */
  hostOf(exchange: Exchange): string | undefined;
}

/**
 * One request to an idempotent route. The key is claimed next to the handler, where its start and end are known,
 * and settled outside the app's interceptors, where the response is final.
 */
export class Execution {
  private fingerprint = '';
  private readonly host: string | undefined;
  private attempt: Attempt | undefined = undefined;
  private takenKey: TakenKey | undefined = undefined;
  /** Lets the app's interceptors join the transaction that begins inside them. */
  private context: TransactionContext | undefined = undefined;
  /** Keeps what the app writes itself until that transaction has ended. */
  private held: HeldResponse | undefined = undefined;
  private answered = false;
  /** Whether the outcome is a success that was committed: by this execution, or by an earlier one. */
  private isCommitted = false;

  constructor(
    private readonly route: IdempotentRoute,
    private readonly exchange: Exchange,
  ) {
    this.host = route.hostOf(exchange);
  }

  async aroundHandler(key: string, fingerprint: string, handler: () => Promise<unknown>): Promise<unknown> {
    // An interceptor of the app's that retries comes here again.
    if (this.attempt?.state === 'threw') await this.takeAttempt()?.claim.free();
    this.fingerprint = fingerprint;
    const result = await this.route.claimant.claim(key, fingerprint);
    if ('takenKey' in result) {
      this.takenKey = result.takenKey;
    } else if (this.answered || this.attempt) {
      await result.claim.free();
      this.takenKey = 'busy';
    } else {
      return (this.attempt = this.start(result.claim, handler)).result;
    }
    // The app's interceptors see neither a value nor an error, so a replay is not serialized or announced again.
    return EMPTY;
  }

  aroundReply(next: () => Promise<Outcome>): Promise<Outcome> {
    return this.route.policy.transactional ? this.respondAfterCommit(next) : this.respond(next);
  }

  private async respondAfterCommit(next: () => Promise<Outcome>): Promise<Outcome> {
    const context = (this.context = { transaction: undefined, outlivesRollback: true });
    const held = (this.held = new HeldResponse(this.exchange, {
      onWritten: () => this.attempt?.noteError(),
      // After a conflict, a 503 takes its place.
      mayLeave: () => !this.attempt?.conflict,
    }));
    try {
      const response = await this.respond(async () => {
        const outcome = await transactionContexts
          .run(context, next)
          .catch((error: unknown) => this.dropAndThrow(error));
        if (this.takenKey) return outcome;
        // The adapter would read this status only after the commit.
        if (
          outcome instanceof Unwrapped &&
          outcome.value instanceof Response &&
          outcome.value.status >= 400
        ) {
          this.exchange.response.statusCode = outcome.value.status;
        }
        const isAheadOfCommit = this.attempt?.state === 'running';
        const sealed = await held.seal(outcome);
        if (!isAheadOfCommit || this.statusOf(sealed) >= 400) return sealed;
        throw new Error(
          `${this.route.policy.place}: an interceptor answered with a success while the handler was still running. ` +
            'Its transaction is rolled back, so the interceptor must throw instead.',
        );
      });
      await held.release(this.isCommitted);
      return response;
    } catch (error) {
      await this.discardResponse();
      throw error;
    }
  }

  private async respond(next: () => Promise<Outcome>): Promise<Outcome> {
    let response: Outcome;
    try {
      response = await next();
    } catch (error) {
      const takenKey = await this.settle((attempt) => this.settleFailure(attempt, error));
      if (takenKey) return this.answer(takenKey);
      throw error;
    }
    const takenKey = await this.settle((attempt) => this.settleResponse(attempt, response));
    return takenKey ? this.answer(takenKey) : response;
  }

  private start(claim: Claim, handler: () => Promise<unknown>): Attempt {
    const { exchange, context } = this;
    const { transaction } = claim;
    if (!transaction || !context)
      return new Attempt(claim, handler, () => handlerProgressOf(exchange) === 'returned');
    context.transaction = transaction;
    claim.watchHandler?.(() => handlerProgressOf(exchange) === 'started');
    return new Attempt(claim, async () => {
      try {
        const value = await handler();
        // The app's interceptors must not act on a success that is known to be none.
        transaction.requireCommittable();
        return value;
      } catch (error) {
        // An interceptor may yet retry, or answer in its place.
        return this.dropAndThrow(error);
      }
    });
  }

  private async dropAndThrow(error: unknown): Promise<never> {
    if (this.held?.isWritten) this.attempt?.noteError(error);
    await this.held?.drop();
    throw error;
  }

  private statusOf(response: Outcome): number {
    return response instanceof Unwrapped ? this.exchange.response.statusCode : response.status;
  }

  /** A handler that has timed out may still try to answer, before an exception filter has. */
  private async discardResponse(): Promise<void> {
    await this.held?.discard(() => isWithin(transactionContexts.getStore(), this.context));
  }

  private takeAttempt(): Attempt | undefined {
    const { attempt } = this;
    this.attempt = undefined;
    return attempt;
  }

  private async settle(
    decide: (attempt: Attempt) => Promise<TakenKey | undefined>,
  ): Promise<TakenKey | undefined> {
    this.answered = true;
    const attempt = this.takeAttempt();
    if (!attempt) return this.takenKey;
    if (attempt.state === 'running') return void this.settleLate(attempt);
    try {
      const takenKey = this.takenKey ? await this.abandon(attempt) : await decide(attempt);
      if (takenKey) removeEntityHeaders(this.exchange);
      return takenKey ?? this.takenKey;
    } catch (error) {
      removeEntityHeaders(this.exchange);
      throw error;
    }
  }

  private async settleResponse(attempt: Attempt, response: Outcome): Promise<TakenKey | undefined> {
    let stored: StoredResponse | undefined;
    try {
      stored = storedResponseOf(this.exchange, response);
    } catch (error) {
      await this.abandon(attempt);
      throw error;
    }
    this.isCommitted = this.statusOf(response) < 400;
    if (this.isCommitted || attempt.isIrrevocable) return this.complete(attempt, stored);
    await this.askForRetryAfterConflict(attempt, undefined);
    return this.settleRefusal(attempt, stored);
  }

  private async settleFailure(attempt: Attempt, thrown: unknown): Promise<TakenKey | undefined> {
    await this.askForRetryAfterConflict(attempt, thrown);
    // An app's pipe may answer 422, the status of a business refusal.
    if (handlerProgressOf(this.exchange) === 'in-pipes') return this.abandon(attempt);
    // The client has got another error than this one.
    if (this.held?.isSent) return this.abandon(attempt);
    const error = mappedError(this.exchange, thrown);
    const reply = this.route.services.errorReply(this.exchange, error);
    return this.settleRefusal(attempt, storedRefusalOf(reply, error));
  }

  /** Whatever error the app has made of a deadlock, a retry may succeed. */
  private async askForRetryAfterConflict(attempt: Attempt, thrown: unknown): Promise<void> {
    attempt.noteError(thrown);
    if (!attempt.conflict) return;
    await attempt.claim.free();
    throw storeUnavailable(attempt.conflict);
  }

  private async settleRefusal(attempt: Attempt, stored?: StoredResponse): Promise<TakenKey | undefined> {
    if (!stored || !this.route.policy.storedStatuses.includes(stored.status)) return this.abandon(attempt);
    await attempt.claim.discardWrites?.();
    return this.complete(attempt, stored);
  }

  /** The request was answered without the handler, as by a timeout. The claim lasts until that settles. */
  private async settleLate(attempt: Attempt): Promise<void> {
    // What the interceptors do from here on would only be rolled back with it.
    if (this.context) this.context.transaction = undefined;
    const ending = await attempt.result.then(
      () => (attempt.isIrrevocable ? 'returned' : 'returned, and was rolled back,'),
      (error: unknown) => `threw ${String(error)}`,
    );
    new Logger('Guardia').warn(`${this.route.policy.place} ${ending} after its request had been answered.`);
    await this.abandon(attempt);
  }

  /** There is no response to store. Work that cannot be undone must still never be repeated. */
  private async abandon(attempt: Attempt): Promise<undefined> {
    await (attempt.isIrrevocable ? this.complete(attempt, undefined) : attempt.claim.free());
  }

  private complete(attempt: Attempt, response: StoredResponse | undefined): Promise<TakenKey | undefined> {
    const { fingerprint, host } = this;
    // What the app has made of a lost connection or a deadlock is no answer to keep.
    const interruption = attempt.claim.transaction?.interruption;
    if (interruption) return attempt.claim.free().then(() => Promise.reject(interruption));
    return attempt.claim.complete({
      state: 'done',
      fingerprint,
      executedAtMs: attempt.startedAtMs,
      response,
      host,
    });
  }

  private async answer(takenKey: TakenKey): Promise<Outcome> {
    const { fingerprint, host } = this;
    await this.discardResponse();
    const response = answerRepeat(this.exchange, takenKey, { fingerprint, host }, this.route.services.audit);
    this.isCommitted = this.statusOf(response) < 400;
    return response instanceof Written ? decodeIfNotAccepted(this.exchange, response) : response;
  }
}
