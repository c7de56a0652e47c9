import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import type { GuardiaEntity } from '../base/guardia.entity.js';

/** Now, unless another instance's clock ran ahead: `updated_at` never goes back. */
export function revisionTime({ updated_at }: GuardiaEntity): Date {
  return new Date(Math.max(Date.now(), updated_at.getTime()));
}

/** Checks the version and writes the next one in a single statement. `false` means another write came first. */
export async function writeRevision(
  manager: EntityManager,
  target: EntityTarget<ObjectLiteral>,
  { entity_id, version }: GuardiaEntity,
  values: ObjectLiteral,
): Promise<boolean> {
  const { affected } = await manager.update(
    target,
    { entity_id, version },
    { ...values, version: version + 1 },
  );
  return affected === 1;
}
