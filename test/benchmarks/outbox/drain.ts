// Drains a backlog in a process of its own, so that the peak memory is that of one relay.
import 'reflect-metadata';
import { Logger } from '@nestjs/common';

const [name, url, count, limitMs] = process.argv.slice(2) as [string, string, string, string];
const contender =
  name === 'guardia' ? (await import('./guardia.js')).guardia : ((await import('./peers.js')) as any)[name];
let [delivered, firstAtMs] = [0, 0];

function report(): void {
  const perSecond = (1000 * delivered) / (performance.now() - firstAtMs);
  process.send!({ perSecond, peakBytes: process.resourceUsage().maxRSS * 1024 }, () => process.exit());
}

Logger.overrideLogger(['error']);
process.on('disconnect', () => process.exit(1));
await contender.start(url, async ({ subject }: { subject: string }) => {
  if (subject.endsWith('/stuck')) throw new Error('refused');
  if (delivered++ === 0) {
    firstAtMs = performance.now();
    setTimeout(report, Number(limitMs));
  }
  if (delivered === Number(count)) report();
});
