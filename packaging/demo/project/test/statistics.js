import assert from 'node:assert/strict';
import { test } from 'node:test';
import { mean, median } from '../src/statistics.js';

test('mean', () => {
  assert.equal(mean([1, 2, 6]), 3);
});

test('median of single digits', () => {
  assert.equal(median([4, 1, 3, 2]), 2.5);
});

test('median of response times', () => {
  assert.equal(median([120, 80, 95]), 95);
});
