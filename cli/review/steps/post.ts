import { messageOf, UserError } from '../../base/errors.ts';
import { callApi } from '../github.ts';
import { stepCommand } from '../prompts.ts';
import { buildRequest } from '../review-request.ts';
import { type Review, saveState } from '../state.ts';
import { writeTemp } from '../temp-files.ts';

export interface PostOptions {
  /** The user asked for it after the review. */
  readonly requested?: boolean;
  /** The user wants it although there are earlier comments of ours. */
  readonly again?: boolean;
  readonly approval?: string;
}

/** Publishes the whole review in one call. */
export async function post(review: Review, { requested, again, approval }: PostOptions): Promise<string[]> {
  const { pull } = review;
  if (!pull) throw new UserError('Only the review of a pull request can be posted.');
  if (!review.comment && !requested)
    throw new UserError('The user did not give --comment. Add --requested only if they have asked for it since.');
  const finish = stepCommand(review, 'finish');
  if ((pull.hasOurComments || review.posted) && !again) {
    return [
      'Nothing was posted: this pull request may already have comments from an earlier /review.',
      'NEXT: Use ask_user_question to ask whether to post this review as well.',
      `Only if the user agrees, run: ${stepCommand(review, 'post')} --requested --again`,
      `If not, or if you cannot ask, say that nothing was posted and run: ${finish}`,
    ];
  }
  const request = buildRequest(pull, review.findings, review.model, approval);
  const path = await writeTemp(review, 'review.json', JSON.stringify(request, null, 2));
  try {
    await callApi(review.root, pull.repository, `pulls/${pull.number}/reviews`, '--method', 'POST', '--input', path);
  } catch (error) {
    return [`Warning: the review was not posted. ${messageOf(error)}`, `NEXT: Do not try another way. Run: ${finish}`];
  }
  await saveState({ ...review, posted: true });
  return [
    `Notice: the review is posted as ${request.event}. Inline comments: ${request.comments.length}.`,
    `NEXT: Run: ${finish}`,
  ];
}
