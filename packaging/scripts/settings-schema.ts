import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { policyJsonSchema, settingsJsonSchema } from '../../cli/settings/json-schema.ts';
import { PROJECT_ROOT } from '../project.ts';

await writeFile(join(PROJECT_ROOT, 'settings.schema.json'), settingsJsonSchema());
await writeFile(join(PROJECT_ROOT, 'policy.schema.json'), policyJsonSchema());
