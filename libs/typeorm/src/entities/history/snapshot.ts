import { instanceToPlain } from 'class-transformer';
import { toJson } from '#core';
import type { GuardiaEntity } from '../base/guardia.entity.js';

type AsJson<Value> = Value extends Date | bigint ? string : Value;

/** An entity as it once was on the wire, so its times are text. */
export type EarlierVersion<Entity> = {
  readonly [Key in Exclude<keyof Entity, 'tenant'>]: AsJson<Entity[Key]>;
};

const FORMAT = 1;

/** Leaves out `@Exclude()` fields, so they are never stored. It is ASCII, which any character set holds. */
export function writeSnapshot(entity: GuardiaEntity): string {
  return toJson({ format: FORMAT, entity: instanceToPlain(entity) }).replace(
    /[\u0080-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Keeps only the fields that the entity shows today, so that one excluded since then stays hidden. */
export function readSnapshots<Entity extends GuardiaEntity>(
  snapshots: string[],
  current: Entity,
): EarlierVersion<Entity>[] {
  const shown = instanceToPlain(current);
  return snapshots.map((snapshot) => {
    const { format, entity } = JSON.parse(snapshot) as { format: unknown; entity: object };
    if (format !== FORMAT) {
      throw new Error(
        `The history of ${current.entity_id} has the format ${format}. Upgrade nestjs-guardia to read it.`,
      );
    }
    const fields = Object.entries(entity).filter(([name]) => Object.hasOwn(shown, name));
    return Object.fromEntries(fields) as EarlierVersion<Entity>;
  });
}
