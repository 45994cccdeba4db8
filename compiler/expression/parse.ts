import jsep from "jsep";
import { InputError, type Place } from "../input-error.js";
import { type BinaryOperator, binary, constantExpression, type Expression, functionNames } from "./expression.js";

export const longestExpression = 2000;
export const deepestBrackets = 64;

type Named = readonly { readonly name: string; readonly value: number }[];
type Refuse = (fault: string) => never;

const grammar = "Use numbers, names, + - * / ^, round brackets and functions.";
const tokenPattern =
  /(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|(?<name>[\p{L}_][\p{L}\p{M}\p{Nd}_]*)|(?<sign>\*\*|\S)/gu;

function refuseSign(sign: string, refuse: Refuse): never {
  if (sign === "**") return refuse('write a power with "^", not "**".');
  const codePoint = (sign.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0");
  return refuse(`${/[!-~]/.test(sign) ? `"${sign}"` : `"${sign}" (U+${codePoint})`} is not allowed. ${grammar}`);
}

/**
 * Respells a formula for jsep, whose grammar is JavaScript's and whose settings are global, shared with any other user.
 * Names get the prefix `_`, so none is a keyword. Brackets become calls of `$`, so `(-a)^2` stays apart from `-a^2`.
 */
function respell(text: string, refuse: Refuse): string {
  const words: string[] = [];
  let depth = 0;
  let previous = { token: "", isName: false, endsOperand: false };
  for (const match of text.matchAll(tokenPattern)) {
    const token = match[0];
    const { number, name, sign } = match.groups ?? {};
    if (sign !== undefined && !/^[-+*/^(),]$/.test(sign)) refuseSign(sign, refuse);
    const opensGroup = token === "(" && !previous.isName;
    const startsOperand = sign === undefined || opensGroup;
    if (startsOperand && previous.endsOperand) {
      refuse(`an operator is missing between "${previous.token}" and "${token}". Write a product with "*".`);
    }
    if (!previous.endsOperand && /^[*/^),]$/.test(token) && !(token === ")" && previous.token === "(")) {
      refuse(`a number or a name is missing before "${token}".`);
    }
    if (token === "(" && ++depth > deepestBrackets) {
      refuse(`brackets nest more than ${deepestBrackets} deep. Split it into several terms.`);
    }
    if (token === ")" && --depth < 0) refuse('a ")" has no "(" before it.');
    if (number !== undefined && !isRepresentable(number)) refuse(`${number} is beyond float64. Use other units.`);
    words.push(name !== undefined ? `_${name}` : opensGroup ? "$(" : token === "^" ? "**" : token);
    previous = { token, isName: name !== undefined, endsOperand: sign === undefined || token === ")" };
  }
  if (!previous.endsOperand) refuse(`a number or a name is missing after "${previous.token}".`);
  if (depth > 0) refuse('a "(" is not closed.');
  return `$(${words.join(" ")})`;
}

function isRepresentable(digits: string): boolean {
  const value = Number(digits);
  return Number.isFinite(value) && (value !== 0 || !/^[^eE]*[1-9]/.test(digits));
}

function named(name: string, variables: readonly string[], refuse: Refuse): Expression {
  const index = variables.indexOf(name);
  if (index >= 0) return { kind: "variable", index, name };
  if (name === "pi") return constantExpression(Math.PI);
  if (name === "pow" || functionNames.some((known) => known === name)) {
    return refuse(`"${name}" is a function. Write ${name}(...).`);
  }
  const known = variables.length > 0 ? `The parameters are: ${variables.join(", ")}.` : "The model has none.";
  return refuse(`"${name}" is not a parameter. ${known} Correct the name, or declare it under "parameters".`);
}

function called(name: string, operands: Expression[], variables: readonly string[], refuse: Refuse): Expression {
  const wrongCount = (wanted: string): never => refuse(`${name} takes ${wanted}, not ${operands.length}.`);
  if (name === "pow") return operands.length === 2 ? binary("^", operands[0], operands[1]) : wrongCount("2 arguments");
  const known = functionNames.find((candidate) => candidate === name);
  if (known === undefined) {
    if (name === "pi" || variables.includes(name)) refuse(`"${name}" is not a function. Write ${name}*(...).`);
    const cure = name === "ln" ? "Write log, which is natural." : `There are: ${functionNames.join(", ")}, pow.`;
    return refuse(`"${name}" is not a function. ${cure}`);
  }
  if (known === "min" || known === "max") {
    if (operands.length < 2) wrongCount("2 or more arguments");
  } else if (operands.length !== 1) wrongCount("1 argument");
  return { kind: "call", name: known, operands };
}

function convert(tree: jsep.Expression, variables: readonly string[], constants: Named, refuse: Refuse): Expression {
  /** jsep binds a sign tighter than a power, so a power's exponent is handed down to the operand under the signs. */
  const visit = (source: jsep.Expression, exponent?: Expression): Expression => {
    const node = source as jsep.CoreExpression;
    if (node.type === "UnaryExpression") {
      const operand = visit(node.argument, exponent);
      return node.operator === "-" ? { kind: "negate", operand } : operand;
    }
    if (exponent !== undefined) return binary("^", visit(node), exponent);
    if (node.type === "Literal") return constantExpression(Number(node.value));
    if (node.type === "Identifier") {
      const constant = constants.find(({ name }) => name === node.name.slice(1));
      return constant ? constantExpression(constant.value) : named(node.name.slice(1), variables, refuse);
    }
    if (node.type === "BinaryExpression") {
      if (node.operator === "**") return visit(node.left, visit(node.right));
      return binary(node.operator as BinaryOperator, visit(node.left), visit(node.right));
    }
    if (node.type !== "CallExpression") return refuse(`this is not a formula. ${grammar}`);
    const callee = String(node.callee.name);
    const operands = node.arguments.map((argument) => visit(argument));
    if (callee !== "$") return called(callee.slice(1), operands, variables, refuse);
    if (operands.length === 0) refuse("a pair of brackets is empty.");
    if (operands.length > 1) refuse('a "," stands outside a function. Write decimals with a point.');
    return operands[0];
  };
  return visit(tree);
}

/** Throws a fault of a formula, and quotes the formula. */
export function refusalIn(text: string, place: Place): Refuse {
  return (fault) => {
    const line = text.trim().replace(/\s+/g, " ");
    throw new InputError(`in "${line.length > 60 ? `${line.slice(0, 57)}...` : line}", ${fault}`, place);
  };
}

/** Parses a formula in `variables` and `constants`. A number in it means the nearest float64, and so does `pi`. */
export function parseExpression(
  text: string,
  variables: readonly string[],
  place: Place = {},
  constants: Named = [],
): Expression {
  const refuse: Refuse = refusalIn(text, place);
  if (text.trim() === "") throw new InputError("the expression is empty. Give a number or a formula.", place);
  if (text.length > longestExpression) {
    refuse(`there are more than ${longestExpression} characters. Split it into several terms.`);
  }
  return convert(jsep(respell(text, refuse)), variables, constants, refuse);
}
