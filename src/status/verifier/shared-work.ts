import { Budget, type BudgetLimits, isOverBudget } from '../../base/budget.js'
import { mapConcurrently } from '../../base/concurrency.js'
import { KeyedQueue } from '../../base/keyed-queue.js'
import { SingleFlight } from '../../net/single-flight.js'

/** Lets concurrent calls share one run of a task, which the first of them pays for. */
export class SharedWork<T> {
  readonly #flights = new SingleFlight<T>()

  /** A call that joined does not fail for the budget of another: it tries again, on its own. */
  async run(key: string, budget: Budget, task: () => Promise<T>): Promise<T> {
    let isOwn = false
    try {
      return await this.#flights.run(key, () => ((isOwn = true), task()))
    } catch (error) {
      if (isOwn || budget.isExhausted || !isOverBudget(error)) throw error
      return this.run(key, budget, task)
    }
  }
}

/**
 * Works through a batch that may be of any length, so each item has a budget of its own. Items that run side by side
 * get a share of one, and an item that needs more takes its turn with a whole one. That bounds the memory of them all.
 */
export function mapWithBudgets<Item, Result>(
  items: readonly Item[],
  width: number,
  limits: BudgetLimits,
  task: (item: Item, budget: Budget) => Promise<Result>,
  failure: (item: Item, error: unknown) => Result,
): Promise<Result[]> {
  const share = { ...limits, callBytes: Math.ceil(limits.callBytes / width) }
  const turns = new KeyedQueue()
  return mapConcurrently(items, width, (item) => {
    const budget = new Budget(share)
    const retry = (error: unknown): Promise<Result> =>
      budget.remainingBytes === 0 ? turns.run('', () => task(item, new Budget(limits))) : Promise.reject(error)
    return task(item, budget)
      .catch(retry)
      .catch((error) => failure(item, error))
  })
}
