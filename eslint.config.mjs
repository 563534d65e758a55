import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Top to bottom. A folder imports only from those after it. */
const layers = [
  'promises',
  'bullmq',
  'mpi',
  'io',
  'gallery',
  'models',
  'streaming',
  'krylov',
  'solve',
  'orthogonal',
  'factor',
  'matrix',
  'kernels',
  'host',
];

const forbid = (files, patterns) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

const layerRules = layers.map((layer, depth) => {
  const above = ['index', ...layers.slice(0, depth)].join('|');
  const patterns = [
    { regex: `^(\\.\\./)+(${above})(/|$)`, message: `src/${layer} imports only from below.` },
  ];
  if (layer !== 'kernels') {
    patterns.push({ regex: '/kernels/(js|native)(/|$)', message: 'Go through kernels().' });
  }
  return forbid([`src/${layer}/**`], patterns);
});

export default typescript.config(
  { ignores: ['build', 'dist', 'prebuilds'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['src/**'], rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  layerRules,
  forbid(
    ['src/errors.ts', 'src/options.ts'],
    [{ regex: '^\\./(?!errors$)', message: 'This file is below every layer.' }],
  ),
);
