import type { EntityManager } from 'typeorm';

/**
 * Checks and moves a balance in one statement, so racing entries cannot overdraw it. The row stays locked until the
 * commit. `false` means that the ledger was discarded, or that the balance would leave its range.
 */
export async function moveBalance(
  manager: EntityManager,
  ledgerId: string,
  amount: string,
): Promise<boolean> {
  const [, moved] = await manager.query<[unknown, number]>(
    `UPDATE ledgers
        SET balance = balance + $2::bigint, version = version + 1, updated_at = GREATEST(updated_at, $3)
      WHERE entity_id = $1
        AND discarded_at IS NULL
        AND balance::numeric + $2::bigint BETWEEN 0 AND 9223372036854775807`,
    [ledgerId, amount, new Date()],
  );
  return moved === 1;
}
