import { build } from '../../../base/build.ts';
import { gitBranch } from '../../../base/files/git.ts';
import type { ModelStats, SessionState } from '../../../protocol/state.ts';
import type { VimMode } from '../input/vim.ts';

function modelMetrics(stats: ModelStats): object {
  return {
    api: { total_requests: stats.requests, total_errors: stats.errors, total_latency_ms: stats.latencyMs },
    tokens: {
      prompt: stats.inputTokens,
      completion: stats.outputTokens,
      total: stats.inputTokens + stats.outputTokens,
      cached: stats.cachedTokens,
      thoughts: stats.reasoningTokens,
    },
  };
}

/** The JSON that a status command reads. */
export function statusInput(state: SessionState, vimMode: VimMode | undefined): string {
  const { usedTokens, windowTokens } = state.context;
  const usedTenths = windowTokens > 0 ? Math.min(1000, Math.round((usedTokens / windowTokens) * 1000)) : 0;
  const models = Object.entries(state.stats.models);
  const total = (key: keyof ModelStats): number => models.reduce((sum, [, stats]) => sum + stats[key], 0);
  const branch = gitBranch(state.root);
  return JSON.stringify({
    session_id: state.id,
    version: build.version,
    model: { display_name: state.model.id },
    context_window: {
      context_window_size: windowTokens,
      current_usage: usedTokens,
      used_percentage: usedTenths / 10,
      remaining_percentage: (1000 - usedTenths) / 10,
      total_input_tokens: total('inputTokens'),
      total_output_tokens: total('outputTokens'),
    },
    workspace: { current_dir: state.root },
    git: branch && { branch },
    metrics: {
      models: Object.fromEntries(models.map(([id, stats]) => [id, modelMetrics(stats)])),
      files: {
        total_lines_added: state.stats.linesAdded,
        total_lines_removed: state.stats.linesRemoved,
      },
    },
    vim: vimMode && { mode: vimMode },
  });
}
