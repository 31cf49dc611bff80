import { qwenScenario } from './support/qwen.ts';

const dialogs = ['theme', 'settings', 'approval-mode', 'permissions'];

export default [
  qwenScenario('first-run', {}, [{ capture: 'start' }, { key: 'Enter' }]),
  qwenScenario('commands', { replies: [] }, [
    { type: '/help', captureFull: 'help' },
    { type: '/context', capture: 'context' },
    ...dialogs.flatMap((name) => [{ type: `/${name}`, capture: name }, {}, { key: 'Escape' as const }]),
  ]),
];
