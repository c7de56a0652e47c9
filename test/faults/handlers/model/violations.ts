export const VIOLATIONS = {
  lost: 'A success lacks a write',
  lostEvent: 'A success lacks an event',
  resurrected: 'A success kept a write that was rolled back or had failed',
  resurrectedEvent: 'A success kept an event that was rolled back or had failed',
  doubled: 'The writes or events of a key were committed twice',
  stray: 'A write or an event was committed without a success',
  torn: 'Only a part of a unit of work was committed',
  falseSuccess: 'Work that started after a rollback did not fail',
  leakedSetting: 'A SET LOCAL reached beyond its transaction',
  lostSetting: 'A SET LOCAL did not hold in its unit of work',
  earlyAnswer: 'A success was sent before the commit',
  falseReplay: 'A retry replayed a run that had been answered as failed',
  notReplayed: 'A final answer was not replayed',
  wrongAnswer: 'The answer is not what the handler returned or threw',
  refused: 'A sound handler was refused',
  failedStep: 'A sound step failed',
  unlogged: 'A 5xx has no logged cause',
  overdrawn: 'Two rivals withdrew the same money under a row lock',
  dirtyPool: 'A pooled connection is in a transaction or holds a named lock',
  hang: 'A request, a key or a connection never came back',
  unhandled: 'A rejection or an error was not handled',
};

export interface Violation {
  kind: keyof typeof VIOLATIONS;
  detail: string;
}
