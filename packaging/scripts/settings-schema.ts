import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { settingsJsonSchema } from '../../cli/settings/json-schema.ts';
import { PROJECT_ROOT } from '../project.ts';

await writeFile(join(PROJECT_ROOT, 'settings.schema.json'), settingsJsonSchema());
