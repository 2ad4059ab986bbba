// Requests to the console's server.
import { toast } from "./dom.js";

export async function ask(address, body, seconds = 60) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  let response, answer;
  try {
    response = await fetch(`api/${address}`, { ...post, signal: AbortSignal.timeout(1000 * seconds) });
    answer = await response.json();
  } catch {
    throw new Error("the console's server does not answer");
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

// Shows a failure to the user, and then gives undefined.
export const tell = (...request) => ask(...request).catch((error) => toast(error.message, "error"));

// The world as it is saved, and the robot's newest state.
export const state = { world: null, live: null };
