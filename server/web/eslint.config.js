// Run from the repository's root, so that it reaches the browser tests too: `npm run lint`.

import javascript from '@eslint/js';
import typescript from 'typescript-eslint';

export default [
  { ignores: ['**/generated/'] },
  javascript.configs.recommended,
  ...typescript.config({
    files: ['**/*.ts', '**/*.tsx'],
    extends: [typescript.configs.strictTypeChecked, typescript.configs.stylisticTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-floating-promises': [
        'error',
        {
          allowForKnownSafeCalls: [
            { from: 'package', package: 'node:test', name: ['describe', 'it', 'suite', 'test'] },
          ],
        },
      ],
      // An empty string is protobuf's way to say "none".
      '@typescript-eslint/prefer-nullish-coalescing': [
        'error',
        { ignorePrimitives: { string: true } },
      ],
      // Names, notes and channels come from users, and must stay text.
      'no-restricted-syntax': [
        'error',
        { selector: 'JSXAttribute[name.name="dangerouslySetInnerHTML"]', message: 'Use text.' },
        {
          selector: 'MemberExpression[property.name=/^(inner|outer|insertAdjacent)HTML$/]',
          message: 'Use text.',
        },
      ],
    },
  }),
];
