import { getMetadataStorage } from 'class-validator';

export type Rule = ReturnType<ReturnType<typeof getMetadataStorage>['getTargetValidationMetadatas']>[number];

const known = new WeakMap<object, readonly Rule[]>();

/** The class-validator rules of a class, inherited ones too. */
export function rulesOf(type: unknown): readonly Rule[] {
  if (typeof type !== 'function') return [];
  let rules = known.get(type);
  if (!rules)
    known.set(type, (rules = getMetadataStorage().getTargetValidationMetadatas(type, '', true, false)));
  return rules;
}
