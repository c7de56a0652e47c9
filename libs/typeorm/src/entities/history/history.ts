import { MoreThanOrEqual, type EntityManager } from 'typeorm';
import type { GuardiaEntity } from '../base/guardia.entity.js';
import { EntityHistory } from './entity-history.entity.js';
import { readSnapshots, writeSnapshot, type EarlierVersion } from './snapshot.js';

const LISTED_VERSIONS = 10;
const LISTED_FOR_MS = 365 * 24 * 60 * 60 * 1000;

export async function recordVersion(
  manager: EntityManager,
  replaced: GuardiaEntity,
  at: Date,
): Promise<void> {
  const { entity_id, version } = replaced;
  await manager.insert(EntityHistory, {
    entity_id,
    version,
    replaced_at_ms: String(at.getTime()),
    snapshot: writeSnapshot(replaced),
  });
}

export async function earlierVersions<Entity extends GuardiaEntity>(
  manager: EntityManager,
  current: Entity,
): Promise<EarlierVersion<Entity>[]> {
  const rows = await manager.find(EntityHistory, {
    where: {
      entity_id: current.entity_id,
      replaced_at_ms: MoreThanOrEqual(String(Date.now() - LISTED_FOR_MS)),
    },
    order: { version: 'DESC' },
    take: LISTED_VERSIONS,
    cache: false,
  });
  return readSnapshots(
    rows.map((row) => row.snapshot),
    current,
  );
}
