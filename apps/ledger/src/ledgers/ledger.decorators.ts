import { applyDecorators } from '@nestjs/common';
import { ApiParam } from '@nestjs/swagger';
import { ApiErrors, Lockable } from 'nestjs-guardia';
import { LedgerErrors } from './ledger.errors.js';
import { LedgersRepository } from './ledgers.repository.js';

/** Documents the `id` in a path, and the 404 that goes with it. */
export function ApiLedgerId(): MethodDecorator & ClassDecorator {
  return applyDecorators(
    ApiParam({
      name: 'id',
      type: String,
      example: 'demo',
      description: "The ledger's entity_id or external_entity_id.",
    }),
    ApiErrors(LedgerErrors.LEDGER_NOT_FOUND),
  );
}

/** Ties a route to the editing lock of the ledger in its path. */
export function LedgerLock(): MethodDecorator {
  return Lockable(LedgersRepository, (ledgers, { id }) => ledgers.get(id));
}
