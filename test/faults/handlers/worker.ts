// One campaign in a process of its own, which has one TypeORM and sees its own unhandled rejections.
import 'reflect-metadata';
import { register } from 'node:module';

const { typeorm, ...plan } = JSON.parse(process.argv[2]!);
if (typeorm === '0.3') register('./oldest-typeorm.js', import.meta.url);

const unhandled: string[] = [];
process.on('uncaughtException', (error, origin) =>
  unhandled.push(`${origin}: ${error?.stack ?? String(error)}`),
);
process.on('disconnect', () => process.exit(1));

try {
  const { runCampaign } = await import('./campaign.js');
  const report = await runCampaign(plan);
  if (unhandled[0]) report.findings.push({ kind: 'unhandled', detail: unhandled[0], seeds: [] });
  process.send!(report, () => process.exit(0));
} catch (error) {
  console.error(error);
  process.exit(1);
}
