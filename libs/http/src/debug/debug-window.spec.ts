import { useDebugWindow } from './debug-window.js';

/** The outcome of a use at each of the given seconds: `ok`, or the reason and the wait. */
function outcomes(seconds: number[], stored?: string) {
  return seconds.map((second) => {
    try {
      stored = useDebugWindow(stored, second * 1000).value;
      return 'ok';
    } catch (error: any) {
      return `${error.reason} ${error.retryAfterSeconds}`;
    }
  });
}

describe('a debug window', () => {
  const ten = Array.from({ length: 10 }, (_, second) => second);

  it('allows 10 uses in any minute', () => {
    expect(outcomes([...ten, 59, 60, 60.5]).slice(9)).toEqual([
      'ok',
      'DEBUG_RATE_LIMITED 1',
      'ok',
      'DEBUG_RATE_LIMITED 0.5',
    ]);
  });

  it('closes after 10 minutes, and opens again a minute later', () => {
    expect(outcomes([0, 599, 600, 659, 660, 1259, 1260])).toEqual([
      'ok',
      'ok',
      'DEBUG_WINDOW_CLOSED 60',
      'DEBUG_WINDOW_CLOSED 1',
      'ok',
      'ok',
      'DEBUG_WINDOW_CLOSED 60',
    ]);
  });

  it('tells a client whose wait would end in the pause to wait that out too', () => {
    expect(outcomes([0, ...ten.map((second) => 580 + second), 590]).at(-1)).toBe('DEBUG_RATE_LIMITED 70');
  });

  it('opens a stored record of format 1', () => {
    const stored = '{"v":1,"openedAtMs":0,"usedAtMs":[1,2,3,4,5,6,7,8,9]}';
    expect(outcomes([1, 2.001], stored)).toEqual(['ok', 'DEBUG_RATE_LIMITED 58']);
  });
});
