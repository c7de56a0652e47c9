import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const features = ['listing', 'idempotency', 'entities', 'events', 'locks', 'xml'];

/** What each library may import. Imports point down only. */
const mayImport = {
  core: [],
  http: ['core'],
  ...Object.fromEntries(features.map((feature) => [feature, ['core', 'http']])),
  typeorm: ['core', 'http', ...features],
  redis: ['core'],
  client: [],
  testing: ['core', 'listing'],
  guardia: ['core', 'http', ...features],
};

/** The folders of libs/http, lowest first. A folder may import only from earlier lines, types included. */
const httpLayers = [
  ['internals', 'errors', 'options'],
  ['exchange', 'negotiation'],
  ['decorators', 'body', 'observability'],
  ['routes'],
  ['headers', 'debug', 'validation'],
  ['responses'],
  ['app', 'openapi'],
  ['enhancers', 'adapters'],
  ['startup'],
];

const forbid = (regex, message) => ({ regex, message });
const acrossFolders = forbid('^(\\.\\./)+(libs/|\\w+/src/)', 'Import another library by its #name.');

function layer([library, allowed], folder = '', further = []) {
  const patterns = [
    ...further,
    acrossFolders,
    forbid(`^#(?!(${allowed.join('|')})(/public)?$)`, `libs/${library} may import only: ${allowed}.`),
    forbid('^nestjs-guardia', 'Import another library by its #name.'),
  ];
  if (library !== 'typeorm') patterns.push(forbid('^(@nestjs/)?typeorm', 'Only libs/typeorm knows SQL.'));
  if (library !== 'redis') patterns.push(forbid('^(io)?redis$', 'Only libs/redis knows Redis.'));
  return {
    files: [`libs/${library}/${folder}**/*.ts`],
    ignores: ['**/*.spec.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns }] },
  };
}

function httpLayer(folders, index) {
  const lower = httpLayers.slice(0, index).flat();
  return folders.map((folder) => {
    const others = httpLayers.flat().filter((each) => each !== folder && !lower.includes(each));
    const upwards = forbid(
      `^(\\.\\./)+((${others.join('|')})/|(index|public)\\.js)`,
      `libs/http/src/${folder} may import only: ${lower.join(', ') || '#core'}.`,
    );
    return layer(['http', mayImport.http], `src/${folder}/`, [upwards]);
  });
}

export default defineConfig(
  { ignores: ['dist', 'coverage', '.data'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['{libs,apps}/**/*.ts'],
    ignores: ['**/*.spec.ts'],
    languageOptions: {
      parserOptions: { project: 'tsconfig.build.json', tsconfigRootDir: import.meta.dirname },
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      'max-lines': ['error', { max: 250, skipBlankLines: true, skipComments: true }],
    },
  },
  {
    files: ['libs/**/*.ts'],
    ignores: ['libs/typeorm/src/paging/internals/expression-map.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'Identifier[name="expressionMap"], Literal[value="expressionMap"]',
          message: "Only paging/internals/expression-map.ts reads a query builder's state.",
        },
      ],
    },
  },
  Object.entries(mayImport).map((library) => layer(library)),
  httpLayers.flatMap(httpLayer),
  {
    files: ['apps/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [acrossFolders, forbid('^#', 'The sample uses the public package only.')] },
      ],
    },
  },
  {
    files: ['test/**', '**/*.spec.ts'],
    languageOptions: { globals: globals.jest },
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
);
