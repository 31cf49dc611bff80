import { build } from '../../../base/build.ts';
import { gitBranch } from '../../../base/files/git.ts';
import type { ModelFigures, SessionState } from '../../../protocol/state.ts';
import type { VimMode } from '../input/vim.ts';

function modelMetrics(figures: ModelFigures): object {
  return {
    api: { total_requests: figures.requests, total_errors: figures.errors, total_latency_ms: figures.latencyMs },
    tokens: {
      prompt: figures.inputTokens,
      completion: figures.outputTokens,
      total: figures.inputTokens + figures.outputTokens,
      cached: figures.cachedTokens,
      thoughts: figures.reasoningTokens,
    },
  };
}

/** The JSON that a status command reads. */
export function statusInput(state: SessionState, vimMode: VimMode | undefined): string {
  const { usedTokens, windowTokens } = state.context;
  const usedTenths = windowTokens > 0 ? Math.min(1000, Math.round((usedTokens / windowTokens) * 1000)) : 0;
  const models = Object.entries(state.figures.models);
  const total = (key: keyof ModelFigures): number => models.reduce((sum, [, figures]) => sum + figures[key], 0);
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
      models: Object.fromEntries(models.map(([id, figures]) => [id, modelMetrics(figures)])),
      files: {
        total_lines_added: state.figures.linesAdded,
        total_lines_removed: state.figures.linesRemoved,
      },
    },
    vim: vimMode && { mode: vimMode },
  });
}
