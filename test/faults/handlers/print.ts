import type { Program, Step, Via } from './program.js';

const MANAGERS: Record<Via, string> = {
  manager: 'manager',
  outer: 'outerManager',
  dataSource: 'dataSource',
  own: 'createEntityManager()',
  ambient: 'transactionManager()',
};

function heading(step: Step): string {
  const manager = 'via' in step ? MANAGERS[step.via] : '';
  switch (step.kind) {
    case 'write':
      return `${manager}.${step.how}(a row)`;
    case 'save':
      return `${manager}.save(${step.rows} row${step.rows > 1 ? 's' : ''}${step.fails ? ', the last of which fails' : ''})`;
    case 'read':
      return step.how === 'find' ? `${manager}.find()` : `paginate(${manager})`;
    case 'lock':
      return `${manager}.query(lock account ${step.account})`;
    case 'duplicate':
      return `${manager}.insert(a duplicate, which fails)`;
    case 'setLocal':
      return `${manager}.query(SET LOCAL)`;
    case 'publish':
      return step.via === 'dataSource' ? 'publish(an event)' : `publish(an event, ${manager})`;
    case 'sleep':
      return `sleep(${step.ms})`;
    case 'wait':
      return `wait for the ${step.until}`;
    case 'throw':
      return `throw ${step.status}${step.firstRunOnly ? ' in the first run' : ''}`;
    case 'respond':
      return 'response.status(201).send()';
    case 'withdraw':
      return 'dataSource.transaction(lock the account, read its balance, withdraw)';
    case 'catch':
      return 'ignoring errors';
    case 'sequence':
      return 'in order';
    case 'together':
      return `Promise.${step.wait}`;
    case 'listener':
      return `not awaited, from ${step.start === 'now' ? 'now' : `the ${step.start}`}`;
    case 'transaction':
      return step.how === 'transaction' ? `${manager}.transaction` : `runInTransaction(${manager})`;
    case 'runner':
      return `createQueryRunner (${step.end})`;
    case 'savepoint':
      return `SAVEPOINT in SQL (${step.end})`;
  }
}

function lines(step: Step): string[] {
  if (!('body' in step)) return [heading(step)];
  return [`${heading(step)} {`, ...step.body.flatMap(lines).map((line) => `  ${line}`), '}'];
}

export function print({ steps, ...setting }: Program): string {
  return [JSON.stringify(setting), ...steps.flatMap(lines)].join('\n');
}
