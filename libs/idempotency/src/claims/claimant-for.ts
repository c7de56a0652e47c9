import { SetupError, transactionsOf, type GuardiaStore, type StoreProvider } from '#core';
import type { Policy } from '../policy.js';
import type { RecordCodec } from '../records/record-codec.js';
import type { Claimant } from './claim.js';
import { LeaseClaimant } from './lease.claimant.js';
import { TransactionClaimant } from './transaction.claimant.js';

/** Called at start-up. Refuses a store that cannot keep the policy's promise. */
export function claimantFor(policy: Policy, stores: StoreProvider, codec: RecordCodec): Claimant {
  const store = stores.require(policy.place, '@Idempotent()');
  const claimant = policy.transactional
    ? transactionClaimant(policy, stores.given, codec)
    : new LeaseClaimant({ store, codec, policy });
  return awaitedAtShutdown(claimant, () => stores.handlers.add(policy.place));
}

/** `begin` is called when a key is asked for, and what it returns when the claim has ended. */
function awaitedAtShutdown(claimant: Claimant, begin: () => () => void): Claimant {
  return {
    claim(key, fingerprint) {
      const end = begin();
      const claiming = claimant.claim(key, fingerprint, end);
      claiming.then((result) => 'takenKey' in result && end(), end);
      return claiming;
    },
  };
}

function transactionClaimant(policy: Policy, store: GuardiaStore, codec: RecordCodec): Claimant {
  const transactions = transactionsOf(store);
  if (!transactions) {
    throw new SetupError(
      policy.place,
      `@Idempotent({ transactional: true }) is on a ${store.constructor.name}, which cannot commit with the handler's writes.`,
      'In GuardiaModule, set `store` to a TypeOrmStore, or leave out `transactional`.',
    );
  }
  transactions.require(policy.place);
  return new TransactionClaimant(transactions, codec, policy);
}
