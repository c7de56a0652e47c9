import { ensureBuilt, SLOW_MS } from '../packaging/project.js';
import { compileExamples } from './compile-examples.js';
import { examplesOf, parsePage, readPages } from './pages.js';

const WRONG_PAGE = `# A page with a mistake

1. In a list:

   \`\`\`ts
   import { GuardiaModule } from 'nestjs-guardia';
   GuardiaModule.forRoot({ noSuchOption: true });
   \`\`\`
`;

describe('the examples of the README and the manual', () => {
  const pages = readPages();
  let complaints: string[];

  beforeAll(async () => {
    await ensureBuilt();
    complaints = await compileExamples([...pages, parsePage('wrong.md', WRONG_PAGE)]);
  }, SLOW_MS);

  it('compile strictly against the built package', () => {
    expect(pages.flatMap(examplesOf)).not.toHaveLength(0);
    expect(complaints.filter((complaint) => !complaint.startsWith('wrong.md')).join('\n')).toBe('');
  });

  // tsc checks no types while any example has a syntax error.
  it('are reported by page and line when wrong', () => {
    expect(complaints).toContainEqual(expect.stringMatching(/^wrong\.md:7: .*noSuchOption/));
  });
});
