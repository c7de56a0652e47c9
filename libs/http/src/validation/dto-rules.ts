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

const grouped = new WeakMap<readonly Rule[], ReadonlyMap<string, readonly Rule[]>>();

/** The same rules, by property. */
export function rulesByProperty(type: unknown): ReadonlyMap<string, readonly Rule[]> {
  const rules = rulesOf(type);
  let byProperty = grouped.get(rules);
  if (!byProperty) {
    const groups = new Map<string, Rule[]>();
    for (const rule of rules) groups.set(rule.propertyName, [...(groups.get(rule.propertyName) ?? []), rule]);
    grouped.set(rules, (byProperty = groups));
  }
  return byProperty;
}
