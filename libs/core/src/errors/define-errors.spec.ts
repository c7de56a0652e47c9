import { defineErrors } from './define-errors.js';
import { toErrorItem } from './fault.js';

describe('defineErrors', () => {
  it.each([
    [{ LATE: { status: 200, message: 'Late.' } }, /LATE has the status 200/],
    [{ tooLate: { status: 422, message: 'Late.' } }, /"tooLate".*UPPER_SNAKE_CASE/],
    [{ LATE: { status: 422, code: 'ERR400_LATE', message: 'Late.' } }, /after ERR422_/],
  ])('refuses %j', (declarations, message) => {
    expect(() => defineErrors(declarations)).toThrow(message);
  });

  it('fills each placeholder once, so that a value stays text', () => {
    const errors = defineErrors({ LATE: { status: 422, message: '{first} and {second}' } });
    const [fault] = errors.LATE({ first: '{second} $&', second: 2 }, { field: 'due_date' }).faults;
    expect(toErrorItem(fault!)).toEqual({
      code: 'ERR422_BUSINESS_ERROR',
      reason: 'LATE',
      message: '{second} $& and 2',
      field: 'due_date',
    });
  });
});
