"""Each closed form and derivative that the five papers print, against `formulas`.

The formulas were read from machine-made text of the papers, and the verdicts are model-labelled. A row is
(what, as printed) if the paper is right, and otherwise goes on with (as it should be, why). `what` may use
J11 to J33, the coefficients A1 to A3, rate_X for an invasion rate, eq_X for the monic polynomial that X
solves, and D(X, p) for a derivative. dot_X is the rate of X at a random point, where X is any_X, and gives
the derivatives of Lyapunov functions. Each row is tried at random parameters, on every root.
"""

import random
import re
from functools import cache

import pytest
import sympy

import scanner
from tests.analysis.formulas.in_process import formulas_here

SIGN, FACTOR, MISPRINT = (
    "a sign is wrong",
    "a factor is missing or left over",
    "one symbol stands for another",
)
ANYWHERE = None

KANG = {
    "": "u = (1 - m)^2; H = b + u*I^2; z = eta - d - q3*E3;"
    "x = b*(d + q3*E3)/(z*u); dI = b*q3*eta/(2*z^2*u*I)",
    ANYWHERE: [
        ("J11", "r - 2*r/k*S - r/k*I - beta*I - q1*E1"),
        ("J12", "-r/k*S - beta*S"),
        ("J21", "beta*I"),
        ("J22", "beta*S - 2*b*u*I*Y/H^2 - (c + q2*E2)"),
        ("J23", "-u*I^2/H"),
        ("J32", "2*eta*b*u*I*Y/H^2"),
        ("J33", "-d + eta*u*I^2/H - q3*E3"),
        ("J13^2 + J31^2", "0"),
        (
            "eta*dot_S + eta*dot_I + dot_Y",
            "r*S*(1 - S/k) - eta*r/k*S*I - eta*q1*E1*S - eta*(c + q2*E2)*I - (d + q3*E3)*Y",
            "eta*r*S*(1 - S/k) - eta*r/k*S*I - eta*q1*E1*S - eta*(c + q2*E2)*I - (d + q3*E3)*Y",
            f"in Theorem 2.1, {FACTOR}",
        ),
        # Theorems 3.1 and 3.5 write mu and theta for eta, and a for b. The model has no such parameters.
        (
            "dot_S + dot_I + dot_Y/eta",
            "r*(1 - S/k)*S - q1*E1*S - r/k*S*I - (c + q2*E2)*I - (d + q3*E3)*Y/eta",
        ),
        ("eta*dot_I + dot_Y", "eta*(beta*S - c - q2*E2)*I - (d + q3*E3)*Y"),
        ("dot_Y", "-(d - eta*u*I^2/H + q3*E3)*Y"),
        ("dot_Y", "-((d + q3*E3)*b + (d + q3*E3 - eta)*u*I^2)/H*Y"),
        ("dot_S/S", "r*(1 - (S + I)/k) - beta*I - q1*E1"),
        ("dot_I/I", "beta*S - c - u*I*Y/H - q2*E2"),
        ("dot_Y/Y", "-d + eta*u*I^2/H - q3*E3"),
    ],
    "nothing": [
        ("rate_S", "r - q1*E1"),
        ("rate_I", "-(c + q2*E2)"),
        ("rate_Y", "-(d + q3*E3)"),
        ("rate_S", "r", "r - q1*E1", "Theorem 3.5 leaves out the harvest"),
        ("E1 + rate_S/q1", "(r*k - r)/(k*q1)", "r/q1", "Theorem 3.1 bounds -S^2 by -S, which needs S > 1"),
    ],
    "S": [
        ("S", "k*(r - q1*E1)/r"),
        ("J11", "-(r - q1*E1)"),
        ("rate_I", "(r*k*beta - r*c - r*q2*E2 - k*beta*q1*E1)/r"),
        ("rate_Y", "-(d + q3*E3)"),
        ("rate_I", "beta*k*(r - q1*E1)/r - q2*E2", "beta*S - c - q2*E2", "Theorem 3.5 leaves out the deaths"),
    ],
    "S, I": [
        ("S", "(c + q2*E2)/beta"),
        ("I", "(r*k*beta - r*c - r*q2*E2 - k*beta*q1*E1)/(beta*(r + k*beta))"),
        ("J11", "-r*S/k"),
        ("J12", "-(r/k - beta)*S", "-(r/k + beta)*S", SIGN),
        ("J21", "beta*I"),
        ("rate_Y", "-d + eta*u*I^2/H - q3*E3"),
        (
            "rate_Y*H*(beta*(r + k*beta))^2",
            "(r*k*beta - r*c - r*q2*E2 - k*beta*q1*E1)^2*(eta - d + q3*E3)"
            "- (beta*(r + k*beta))^2*(d + q3*E3)*b",
            "(r*k*beta - r*c - r*q2*E2 - k*beta*q1*E1)^2*z*u - (beta*(r + k*beta))^2*(d + q3*E3)*b",
            "the condition of Theorem 3.5 has a wrong sign, and leaves out the refuge",
        ),
        ("A1", "-(J11 + J33)"),
        ("A2", "J11*J33 - J12*J21"),
        ("A3", "J12*J21*J33"),
    ],
    "S, I, Y": [
        ("S", "(r*k - (r + k*beta)*I - k*q1*E1)/r"),
        ("I", "sqrt(x)"),
        ("Y", "(beta*S - c - q2*E2)*H/(u*I^2)", "(beta*S - c - q2*E2)*H/(u*I)", "I is divided out twice"),
        ("A1", "2*r/k*S + beta*S", "r*S/k + u*I*Y*(b - u*I^2)/H^2", "it is not minus the Jacobian's trace"),
        (
            "A2",
            "-r/k*S*(u*I^2*Y/H - 2*b*u*I*Y/H) + beta*(r/k + beta)*S*I + 2*b*eta*u^2*I^3*Y/H^3",
            "-r/k*S*(u*I*Y/H - 2*b*u*I*Y/H^2) + beta*(r/k + beta)*S*I + 2*b*eta*u^2*I^3*Y/H^3",
            "two powers in the bracket are wrong",
        ),
        ("A3", "2*b*eta*eta*u^2*S*I^3*Y/(k*H^3)", "2*b*r*eta*u^2*S*I^3*Y/(k*H^3)", MISPRINT),
        ("D(S, E1)", "-k*q1/r"),
        ("D(I, E1)", "0"),
        ("D(Y, E1)", "0", "-beta*k*q1*H/(r*u*I)", "Y depends on E1 through S"),
        ("D(S, E2)", "0"),
        ("D(I, E2)", "0"),
        ("D(Y, E2)", "-q2/(u*I^2)", "-q2*H/(u*I)", FACTOR),
        ("D(I, E3)", "b*q3*eta*u/(2*z^2*u)*sqrt(x)", "dI", "the root belongs in the denominator"),
        (
            "D(S, E3)",
            "-(r + k*beta)*b*q3*eta*u/(2*r*z^2*u)*sqrt(x)*b*q3*eta*u/(z^2*u)",
            "-(r + k*beta)/r*dI",
            "the root belongs in the denominator, and the inner derivative stands twice",
        ),
        (
            "D(Y, E3)",
            "-q2/(u*I^2*eta)*D(S, E3) - 2*b*u*I*(beta*S - c - q3*E3)/(u*I^4)*D(I, E3)",
            "beta*H/(u*I)*D(S, E3) + (beta*S - c - q2*E2)*(1 - b/(u*I^2))*dI",
            "it differentiates the wrong Y, and not by the chain rule",
        ),
    ],
}

HASSAN = {
    "": "F = 1 + b*S; G = 1 + c*I; T = theta + E3; L = lam + E2; A = T*(r*alpha + mu*m*kappa);"
    "P = alpha*(r - E1) + mu*L; Q = r + m*kappa; lead = b*c*A;"
    "most = alpha*g*Q + c*A - h*(r*alpha + mu*m*kappa)",
    ANYWHERE: [
        (
            "J11",
            "r - (1 - 2*S/kappa) - (r/kappa + m)*I - mu*Z/(F^2*G) - E1",
            "r*(1 - 2*S/kappa) - (r/kappa + m)*I - mu*Z/(F^2*G) - E1",
            "a minus stands for a product",
        ),
        ("J12", "(-r/kappa - m - c*mu*Z/(F*G^2))*S", "(-r/kappa - m + c*mu*Z/(F*G^2))*S", SIGN),
        ("J13", "-mu*S/(F*G)"),
        ("J21", "(m + alpha*b*Z/(F^2*G))*I"),
        ("J22", "m*S - alpha*Z/(F*G^2) - (alpha + E2)", "m*S - alpha*Z/(F*G^2) - L", MISPRINT),
        ("J23", "-alpha*I/(F*G)"),
        ("J31", "(g - h*b*I)*Z/(F^2*G)"),
        ("J32", "(h - g*c*S)*Z/(F*G^2)"),
        (
            "J33",
            "g*S/(F*G) - b*I/(F*G) - T",
            "(g*S + h*I)/(F*G) - T",
            "infected prey are food, at the rate h",
        ),
        (
            "dot_S + dot_I + alpha/h*dot_Z",
            "r*S*(1 - (S + I)/kappa) - mu*S*Z/(F*G) - E1*S - L*I - alpha/h*T*Z + alpha/h*g*S*Z/(F*G)",
        ),
    ],
    "nothing": [("rate_S", "r - E1"), ("rate_I", "-L"), ("rate_Z", "-T")],
    "S": [
        ("S", "kappa*(1 - E1/r)"),
        ("J11", "E1 - r"),
        ("rate_I", "m*kappa*(1 - E1/r) - L"),
        ("rate_Z", "g*kappa*(r - E1)/(r + b*kappa*(r - E1)) - T"),
    ],
    "S, I": [
        ("S", "L/m"),
        ("I", "(kappa*m*(r - E1) - r*L)/(m*Q)"),
        ("kappa - I*Q/(r - E1)", "r*(lam + E1)/(m*(r - E1))", "r*L/(m*(r - E1))", f"in bound 6, {MISPRINT}"),
        ("J11 + J22", "-r*S/kappa"),
        ("J11*J22 - J12*J21", "m*I*S*(r/kappa + m)"),
        ("rate_Z", "g*S/(F*G) - h*I/(F*G) - T", "(g*S + h*I)/(F*G) - T", SIGN),
        ("E3 + rate_Z", "(g*S - h*I)/(F*G)", "(g*S + h*I)/(F*G) - theta", "bound 19 also leaves out theta"),
    ],
    "S, Z": [
        ("S", "T/(g - b*T)"),
        ("Z", "F/(mu*kappa)*(kappa*(r - E1) - r*S)"),
        ("J11 + J33", "-r*S/kappa - b*mu*Z/F^2", "-r*S/kappa + b*mu*S*Z/F^2", "saturation raises the trace"),
        ("J11*J33 - J13*J31", "mu*g*S*Z/F^3"),
        ("rate_I", "m*S - alpha*Z/F - L"),
        ("S - rate_I/(m + alpha*r/(mu*kappa))", "(mu*kappa*L + alpha*kappa*(r - E1))/(m*mu*kappa + alpha*r)"),
    ],
    "S, I, Z": [
        (
            "I",
            "(kappa*P - (r*alpha - mu*m*kappa)*S)/(alpha*Q)",
            "(kappa*P - (r*alpha + mu*m*kappa)*S)/(alpha*Q)",
            SIGN,
        ),
        ("Z", "(m*S - L)*F*G/alpha"),
        (
            "lead*(eq_S(1) - eq_S(0) - 1)",
            "most - b*T*(alpha*Q + c*kappa*alpha*(r - E1) + mu*L)",
            "most - b*T*(alpha*Q + c*kappa*P)",
            "in the quadratic's A1, a bracket closes too early",
        ),
        ("lead*eq_S(0)", "kappa*(h - T*c)*P - alpha^2*T*Q", "kappa*(h - T*c)*P - alpha*T*Q", FACTOR),
        ("J11", "(-r/kappa + b*mu*Z/(F^2*G))*S"),
        ("J12", "(-r/kappa - m + c*mu*Z/(F*G^2))*S"),
        ("J22", "c*alpha*I*Z/(F*G^2)*S", "c*alpha*I*Z/(F*G^2)", FACTOR),
        ("J33", "0"),
        ("A1", "-(J11 + J22)"),
        ("A2", "J11*J22 - J12*J21 - J13*J31 - J23*J32"),
        ("A3", "J31*(J13*J22 - J12*J23) + J32*(J11*J23 - J13*J21)"),
        (
            "hurwitz",
            "(J11 + J22)*(J12*J21 - J11*J22) + J13*(J31*J11 + J21*J32) + J23*(J32*J22 + J12*J31)",
        ),
        ("A1*F^2*G^2", "r*S*F^2*G^2/kappa - b*mu*Z*S*G - alpha*c*I*Z*F"),
        ("S + I*alpha*Q*T/A", "kappa*P", "kappa*P/(r*alpha + mu*m*kappa)", f"in bound 15, {FACTOR}"),
        (
            "(J12*J23 - J13*J22)/(J11*J23 - J13*J21)*G/F",
            "(r/kappa + m)*alpha*kappa*G/((r*alpha + kappa*m*mu)*F)",
        ),
        (
            "J31*J11 + J21*J32",
            "(g - h*b*I)*b*mu*Z*S/(F^4*G^2) + alpha*b*Z*I*(h - g*c*S)/(F^3*G^2)"
            "+ (m*I*(h - g*c*S)*kappa*F - r*S*(g - h*b*I)*G)/(kappa*F^2*G^2)",
            "Z*((g - h*b*I)*b*mu*Z*S/(F^4*G^2) + alpha*b*Z*I*(h - g*c*S)/(F^3*G^3)"
            "+ (m*I*(h - g*c*S)*kappa*F - r*S*(g - h*b*I)*G)/(kappa*F^2*G^2))",
            "every term lacks a Z, and the second a G below",
        ),
    ],
}

MELESE = {
    "": "n = 1 - m; H = a + n*i; w = c*alpha - delta; N = n*(c*alpha*s + (c*theta - delta)*(a + s));"
    "lead = r*n*(c*alpha + c*theta - delta); most = n*((c*theta - delta)*(h1 - r + a*r) + alpha*c*(h1 - r));"
    "first = n*(r - h1)*(c*theta - delta) + c*alpha*(d + h2) - a*delta*(1 + r)",
    ANYWHERE: [
        ("J11", "r*(1 - 2*s) - i*(r + 1) - alpha*a*p/(a + s)^2 - h1"),
        ("J12", "-s*(r + 1)"),
        ("J13", "-alpha*s/(a + s)"),
        ("J21", "i"),
        ("J22", "s - d - h2 - a*theta*n*p/H^2"),
        ("J23", "-theta*n*i/H"),
        ("J31", "a*c*alpha*p/(a + s)^2"),
        ("J32", "a*c*theta*n*p/H^2"),
        ("J33", "-delta + c*theta*n*i/H + alpha*c*s/(a + s)"),
        (
            "dot_s + dot_i + dot_p",
            "r*s*(1 - s) - (1 + r)*s*i - (1 - c)*alpha*s*p/(a + s) - h1*s + i*s - d*i"
            "- (1 - c)*theta*n*i*p/H - h2*i - delta*p",
        ),
        ("dot_s", "r*s*(1 - s - i) - s*i - alpha*s*p/(a + s) - h1*s"),
        (
            "dot_i",
            "i*s - d*i - n*i*p/H - h2*i",
            "i*s - d*i - theta*n*i*p/H - h2*i",
            f"in Theorem 4.1, {FACTOR}",
        ),
        (  # It writes beta for c*alpha.
            "dot_p",
            "-delta*p + c*n*i*p/H + c*alpha*s*p/(a + s)",
            "-delta*p + c*theta*n*i*p/H + c*alpha*s*p/(a + s)",
            f"in Theorem 4.1, {FACTOR}",
        ),
    ],
    "nothing": [("rate_s", "r - h1"), ("rate_i", "-d - h2"), ("rate_p", "-delta")],
    "s": [
        ("s", "(r - h1)/r"),
        ("J11", "h1 - r"),
        ("rate_i", "1 - d - h2 - h1/r"),
        ("rate_p", "c*alpha*(r - h1)/(r - h1 + a*r) - delta"),
    ],
    "s, p": [
        ("s", "a*delta/w"),
        ("p", "a*c*(w*(r - h1) - a*r*delta)/w^2"),
        ("h1 + p*w/(a*c)", "r*(1 - a*delta/w)"),
        ("J11", "-h1 + r - 2*a*r*delta/w - w^2*p/(a*alpha*c^2)"),
        ("J12", "-a*(1 + r)*delta/w"),
        ("J13", "-delta/c"),
        ("rate_i", "-d - h2 + a*delta/w - n*theta*p/a"),
        ("J31", "w^2*p/(a*alpha*c)"),
        ("J32", "c*n*theta*p/a"),
        ("J21^2 + J23^2 + J33^2", "0"),
        ("J11 + w^2*p/(a*alpha*c^2)", "r*(1 - 2*a*delta/w) - h1"),
        ("rate_i + n*theta*p/a", "a*delta/w - d - h1", "a*delta/w - d - h2", f"in bound 5, {MISPRINT}"),
        ("A1", "-J11 - J22"),
        ("A2", "-J31*J13 + J22*J11"),
        ("A3", "J13*J22*J31"),
        ("hurwitz", "-J11*J22*(J11 + J22) + J11*J13*J31"),
    ],
    "s, i": [
        ("s", "d + h2"),
        ("i", "(r*(1 - d - h2) - h1)/(r + 1)"),
        ("J11", "-(d + h2)*r"),
        ("J12", "(-1 - r)*s"),
        ("J13", "-alpha*s/(a + s)"),
        ("J21", "i"),
        ("J23", "-n*theta*i/H"),
        ("J22^2 + J31^2 + J32^2", "0"),
        ("rate_p", "c*alpha*s/(a + s) - delta + c*n*theta*i/H"),
        ("A1", "-J11 - J33"),
        ("A2", "-J21*J12 + J33*J11"),
        ("A3", "J12*J21*J33"),
        ("hurwitz", "-J11*(-J12*J21 + J33*(J33 + J11))"),
    ],
    "s, i, p": [
        ("i", "a*(a*delta - w*s)/N"),
        ("p", "a*c*(s - d - h2)*(a + s)/N"),
        ("lead*(eq_s(1) - eq_s(0) - 1)", "most + a*(delta + (delta - c*alpha)*r)"),
        ("lead*eq_s(0)", "-a*first"),
        ("J11", "-s*(h1 - r + a*r + (1 + r)*i + 2*r*s)/(a + s)"),
        ("J22", "a*theta*n^2*i*p/H^2", "theta*n^2*i*p/H^2", FACTOR),
        ("J33", "0"),
        ("A1", "-J11 - J22"),
        ("A2", "-J21*J12 + J22*J11 - J13*J31 + J23*J32", "-J21*J12 + J22*J11 - J13*J31 - J23*J32", SIGN),
        (
            "A3",
            "J13*(-J22*J31 + J21*J32) + J23*(J12*J31 - J11*J32)",
            "J13*(J22*J31 - J21*J32) + J23*(J11*J32 - J12*J31)",
            "it is the determinant, and not minus the determinant",
        ),
    ],
}

ASHWIN = {
    "": "n = 1 - theta; H = beta + n*i; v = c*alpha - omega;"
    "N = n*(c*alpha*s + (c*gamma - omega)*(beta + s));"
    "e2 = c*gamma - omega; e3 = -v; e4 = n*(c*alpha + e2); e5 = e4 - beta*(e2 + e3);"
    "e6 = n*e2 - beta*omega;"
    "e7 = e4 + l*beta*e3; e8 = n*e2 - l*beta*omega; e9 = omega - c*alpha*(d + h2); e10 = beta*n*e2",
    ANYWHERE: [
        ("J11", "r*(1 - 2*s)/(1 + l*i) - i*(r/(1 + l*i) + 1) - alpha*beta*w/(beta + s)^2 - h1"),
        ("J12", "-r*(1 + l*(1 - s))/(1 + l*i)^2 - s", "-r*s*(1 + l*(1 - s))/(1 + l*i)^2 - s", FACTOR),
        ("J13", "-alpha*s/(beta + s)"),
        ("J21", "i"),
        ("J22", "s - d - h2 - beta*gamma*n*w/H^2"),
        ("J23", "-gamma*n*i/H"),
        ("J31", "beta*c*alpha*w/(beta + s)^2"),
        ("J32", "beta*c*gamma*n*w/H^2"),
        ("J33", "-omega + c*gamma*n*i/H + alpha*c*s/(beta + s)"),
    ],
    "nothing": [
        ("rate_s", "r - h1"),
        ("rate_i", "-d - h2"),
        ("rate_w", "-omega"),
        ("J12", "-r*(1 + l)", "0", "it lacks the factor s, as above"),
    ],
    "s": [
        ("s", "(r - h1)/r"),
        ("J11", "h1 - r"),
        ("J12", "-1 - r - h1*(l - 1/r)", "-s*(1 + r + l*h1)", "it lacks the factor s, as above"),
        ("J13", "-alpha*(r - h1)/(r*beta + r - h1)"),
        ("rate_i", "1 - d - h2 - h1/r"),
        ("rate_w", "c*alpha*(r - h1)/(r*beta + r - h1) - omega"),
    ],
    "s, w": [
        ("s", "beta*omega/v"),
        ("w", "beta*c*(v*(r - h1) - beta*r*omega)/v^2"),
        ("w", "beta*c*(v*(r - h1) - beta*omega)/v^2", "beta*c*(v*(r - h1) - beta*r*omega)/v^2", FACTOR),
        ("h1 + w*v/(beta*c)", "r*(1 - beta*r*omega/v)", "r*(1 - beta*omega/v)", FACTOR),
        ("J11", "r - h1 - 2*beta*r*omega/v - v^2*w/(beta*alpha*c^2)"),
        (
            "J12",
            "(-r*v*(1 + l) + beta*omega*(r*l - 1))/v",
            "-s*(1 + r + r*l*(1 - s))",
            "it lacks the factor s",
        ),
        ("J13", "-omega/c"),
        ("rate_i", "-d - h2 + beta*omega/v - gamma*n*w/beta"),
        ("J31", "v^2*w/(beta*c*alpha)"),
        ("J32", "c*gamma*n*w/beta"),
        (
            "J11 + v^2*w/(beta*alpha*c^2)",
            "r*(1 - 2*beta*omega/v) - h2",
            "r*(1 - 2*beta*omega/v) - h1",
            "Theorem 3 swaps the two harvests",
        ),
        (
            "rate_i + gamma*n*w/beta",
            "beta*omega/v - d - h1",
            "beta*omega/v - d - h2",
            "Theorem 3 swaps the two harvests",
        ),
        ("A1", "-J11 - J22"),
        ("A2", "-J31*J13 + J22*J11"),
        ("A3", "J13*J22*J31"),
        ("hurwitz", "-J11*J22*(J11 + J22) + J11*J13*J31"),
    ],
    "s, i, w": [
        ("i", "beta*(beta*omega - v*s)/N"),
        ("w", "beta*c*(s - d - h2)*(beta + s)/N"),
        (
            "r*e4^2*eq_s(0)",
            "-(r*beta*e6*e10 - beta^2*e8*e9 - h1*beta*e8*e10)",
            "beta^2*((n*e2 + l*beta*omega)*(beta*omega - c*alpha*(d + h2) + h1*n*e2) - r*n*e2*e6)",
            "the cubic's e8 has a wrong sign and e9 lacks a beta, and its B and C are built from them",
        ),
        (
            "J22",
            "s - d - h2 - ((s - d - h2)*(beta + s)*e2 + c*alpha*s)/(c*gamma*(beta + s))",
            "s - d - h2 - (s - d - h2)*((beta + s)*e2 + c*alpha*s)/(c*gamma*(beta + s))",
            "a bracket is missing",
        ),
        ("J33", "0"),
        ("A1", "-J11 - J22"),
        ("A2", "-J21*J12 + J22*J11 - J13*J31 - J23*J32"),
        ("A3", "J13*(J22*J31 - J21*J32) + J23*(J11*J32 - J12*J31)"),
    ],
}

DIVYA = {
    "": "n = 1 - m; N = u + v; H = w + n*v; L = d + h2; A = L*c*b + b*n*(c*b - delta); Q = c^2*alpha*b;"
    "X = (Q - alpha*(c^2*b*(alpha + h1) - A))/(c^4*alpha^2*b^2);"
    "bound = 1 - c*(c*(alpha + h1) - L)/(c*b - delta);"
    "x = any_u - u; y = any_v - v; z = any_w - w; NN = N*(any_u + any_v); HH = H*(any_w + n*any_v);"
    "L2 = 2; L3 = 3",  # any weights
    ANYWHERE: [
        ("J11", "1 - 2*u - v - alpha*v^2/N^2 - h1"),
        ("J12", "-u - alpha*v^2/N^2", "-u - alpha*u^2/N^2", MISPRINT),
        ("J21", "c*alpha*v^2/N^2"),
        ("J22", "c*alpha*u^2/N^2 - L - b*n*w^2/H^2"),
        ("J23", "-b*n^2*v^2/H^2"),
        ("J32", "b*c*n*w^2/H^2"),
        ("J33", "-delta + b*c*n^2*v^2/H^2"),
        ("J13^2 + J31^2", "0"),
        (
            "dot_u + dot_v + dot_w",
            "u*(1 - u) - u*v - (1 - c)*alpha*u*v/N - h1*u - d*v - (1 - c)*b*n*v*w/H - h2*v - delta*w",
        ),
    ],
    "u": [("u", "1", "1 - h1", "the harvest is left out")],
    "u, v": [
        ("u", "L/(c^2*alpha)*(c*(1 - h1 - alpha) + L)"),
        ("v", "(c*alpha - L)/(c^2*alpha)*(c*(1 - h1 - alpha) + L)"),
        ("J11", "-u + alpha*u*v/N^2"),
        ("J12", "-u - alpha*u^2/N^2"),
        ("J22", "-c*alpha*u*v/N^2"),
        ("J23", "-b"),
        ("rate_w", "b*c - delta"),
        ("-J11 - J22", "u + (c - 1)*alpha*u*v/N^2"),
        ("J11*J22 - J12*J21", "c*alpha*u*v/N"),
    ],
    "u, v, w": [
        ("u", "A*X"),
        ("v", "(Q - A)*X"),
        ("w", "(A - L*c*b)*(Q - A)*X/(b*delta)"),
        ("m - (Q - A)/(b*(c*b - delta))", "bound", "bound + c^2*h1/(c*b - delta)", "h1 has no part in v > 0"),
        ("m + N*c^2/(c*b - delta)", "1 - c*(c*(alpha + h1 - 1) - L)/(c*b - delta)"),
        ("J11", "-u + alpha*u*v/N^2"),
        ("J22", "-c*alpha*u*v/N^2 + b*n^2*v*w/H^2"),
        ("J33", "-b*c*n*v*w/H^2"),
        ("A1", "-J11 - J22 - J33"),
        ("A2", "J11*J22 + J11*J33 + J22*J33 - J23*J32 - J12*J21"),
        ("A3", "J11*J23*J32 + J12*J21*J33 - J11*J22*J33"),
        (  # It also writes A and B for L2 and L3.
            "L2*x*dot_u/any_u + y*dot_v/any_v + L3*z*dot_w/any_w",
            "-L2*(1 - alpha*v/NN - h1)*x^2 - L2*x*y + (c*alpha*v - L2*alpha*u)/NN*x*y"
            "- (c*alpha*u/NN - b*n^2*w/HH - h2)*y^2 - L3*c*b*n*v/HH*z^2 + n*(L3*c*b*w - b*n*v)/HH*y*z",
            "-L2*(1 - alpha*v/NN)*x^2 - L2*x*y + (c*alpha*v - L2*alpha*u)/NN*x*y"
            "- (c*alpha*u/NN - b*n^2*w/HH)*y^2 - L3*c*b*n*v/HH*z^2 + n*(L3*c*b*w - b*n*v)/HH*y*z",
            "the harvests cancel against their values at the equilibrium",
        ),
        (
            "c*v/u*x*dot_u/any_u + y*dot_v/any_v + n*v/(c*w)*z*dot_w/any_w",
            "-c*v/u*(1 - alpha*v/NN - h1)*x^2 - b*n^2*v^2/(w*HH)*y^2 - c*v/u*x*y"
            "- (c*alpha*u*h2/NN - b*n^2*w/HH)*y^2",
            "-c*v/u*(1 - alpha*v/NN)*x^2 - b*n^2*v^2/(w*HH)*z^2 - c*v/u*x*y- (c*alpha*u/NN - b*n^2*w/HH)*y^2",
            "the harvests cancel, and the second square is the predator's",
        ),
    ],
}
PAPERS = {
    "kang2022": KANG,
    "hassan2021": HASSAN,
    "melese2020": MELESE,
    "ashwin2023": ASHWIN,
    "divya2021": DIVYA,
}
# A root z = r + i s of P = z^3 + a z^2 + b z + c, whose coefficients move at the speeds da, db and dc.
# P_z and P_t are the slopes of P in the root and in the parameter. The `speed` is that of z at a Hopf point.
CUBICS = {
    "kang2022": [
        ("re(speed)", "-(da*b + a*db - dc)/(2*(a^2 + b))"),
        (
            "im(speed)",
            "sqrt(b)*db/(2*b) - sqrt(a)*(da*b + a*db - dc)/(2*b*(a^2 + b))",
            "sqrt(b)*db/(2*b) - a*sqrt(b)*(da*b + a*db - dc)/(2*b*(a^2 + b))",
            "the root is that of b, and a stands outside it",
        ),
    ],
    "ashwin2023": [
        ("re(P)", "r^3 + r^2*a - 3*r*s^2 - s^2*a + b*r + a*b"),
        ("im(P)", "b*s + 2*r*s*a + 3*r^2*s + s^3", "b*s + 2*r*s*a + 3*r^2*s - s^3", SIGN),
        ("re(P_z)", "3*r^2 + 2*r*a - 3*s^2 + b"),
        ("im(P_z)", "6*r*s + 2*s*a"),
        ("re(P_t)", "r^2*da + s^2*da + db*r", "r^2*da - s^2*da + db*r + dc", f"{SIGN}, and dc is left out"),
        ("im(P_t)", "db*s + 2*r*s*da"),
        ("re(speed)", "(dc - (da*b + a*db))/(2*(b + a^2))"),
    ],
    "divya2021": [
        ("re(P)", "r^3 + r^2*a - 3*r*s^2 - s^2*a + r*b + a*b"),
        ("im(P)", "3*r^2*s + 2*r*s*a - s^3 + s*b"),
        ("re(P_z)", "3*r^2 + 2*r*a - 3*s^2 + b"),
        ("im(P_z)", "6*r*s + 2*s*a"),
        ("re(P_t)", "r^2*da - s^2*da + dc + db*r"),
        ("im(P_t)", "2*r*s*da + s*db"),
        (
            "re(speed)",
            "(dc - (a*db + b*da))/(2*(b^2 + a^2))",
            "(dc - (a*db + b*da))/(2*(b + a^2))",
            "b is the square of the frequency already",
        ),
    ],
}
DIGITS = 40


@cache
def derived(paper):
    if paper == "kang2022":  # one paper takes the whole road, through the worker's process
        return scanner.formulas(paper, time_limit=600)
    return formulas_here(scanner.load_model(paper))


def settings(paper, where):
    """The value of every name that a row may use, on each root."""
    found, chance = derived(paper), random.Random(paper)
    symbols = {s.name: s for s in (*found.model.parameter_symbols, *found.model.state_symbols)}
    drawn = {s: sympy.Float(chance.uniform(0.2, 0.9), DIGITS) for s in symbols.values()}
    if paper == "kang2022":
        drawn[symbols["eta"]] += 2  # so that the root is real
    moving = {f"any_{name}": drawn[symbols[name]] for name in found.states}
    moving |= {
        f"dot_{n}": rate.xreplace(drawn) for n, rate in zip(found.states, found.model.rates, strict=True)
    }
    if where is ANYWHERE:
        yield moving | numbers(drawn, found.jacobian)
        return
    for point in (p for p in found.equilibria if (", ".join(p.present) or "nothing") == where):
        at = {s: value for s, value in drawn.items() if s.name not in found.states}
        for name, equation in point.equations.items():
            if point.density[name] == symbols[name]:
                at[symbols[name]] = sympy.Poly(equation.xreplace(at), symbols[name]).nroots(DIGITS)[0]
        fixed = dict(at)
        at |= {
            symbols[n]: point.explicit(value).xreplace(at).evalf(DIGITS) for n, value in point.density.items()
        }
        yield moving | numbers(at, point.jacobian) | of_point(point, symbols, fixed, at)


def numbers(at, jacobian):
    entries = {} if jacobian is None else {(i, j): jacobian[i, j] for i in range(3) for j in range(3)}
    names = {f"J{i + 1}{j + 1}": entry.xreplace(at) for (i, j), entry in entries.items()}
    return names | {s.name: value for s, value in at.items()} | {"sqrt": sympy.sqrt}


def of_point(point, symbols, fixed, at):
    names = {f"A{k}": each.xreplace(at) for k, each in enumerate(point.coefficients or (), 1)}
    names |= {f"rate_{name}": rate.xreplace(at) for name, rate in point.invasion_rates.items()}
    for name, equation in point.equations.items():
        others = {s: value for s, value in at.items() if s.name != name}
        names[f"eq_{name}"] = sympy.Poly(equation.xreplace(others), symbols[name]).monic().eval
    names["hurwitz"] = point.hurwitz and point.hurwitz[1].xreplace(at)
    names["D"] = lambda state, name: point.explicit(symbols[state]).diff(symbols[name]).xreplace(fixed)
    return names


def value(text, names):
    code = re.sub(r"D\((\w+), (\w+)\)", r"D('\1', '\2')", text.strip()).replace("^", "**")
    return sympy.sympify(eval(code, {}, names)).evalf(DIGITS)


def disputed(rows, names):
    """The rows that are not as they claim."""
    found = []
    for what, printed, *mended in rows:
        agrees = [abs(value(what, names) - value(text, names)) < 1e-20 for text in (printed, *mended[:1])]
        if agrees != ([False, True] if mended else [True]):
            found.append((what, agrees))
    return found


@pytest.mark.parametrize(
    ("paper", "where"), [(paper, where) for paper, rows in PAPERS.items() for where in rows if where != ""]
)
def test_what_the_paper_prints_is_ours_or_is_wrong_for_the_reason_given(paper, where):
    roots = list(settings(paper, where))
    assert roots
    for names in roots:
        for name, _, text in (line.partition("=") for line in PAPERS[paper][""].split(";")):
            names[name.strip()] = value(text, names)
        assert disputed(PAPERS[paper][where], names) == []


@pytest.mark.parametrize("paper", CUBICS)
def test_the_speed_at_which_eigenvalues_cross_at_a_hopf_point(paper):
    chance, (z, t) = random.Random(paper), sympy.symbols("z t")
    names = {
        name: sympy.Float(chance.uniform(0.2, 0.9), DIGITS) for name in ("r", "s", "a", "b", "da", "db", "dc")
    }
    r, s, a, b, da, db, dc = names.values()
    cubic = z**3 + (a + da * t) * z**2 + (b + db * t) * z + a * b + dc * t
    for name, expression in {"P": cubic, "P_z": cubic.diff(z), "P_t": cubic.diff(t)}.items():
        names[name] = expression.subs({z: r + sympy.I * s, t: 0})
    names["speed"] = (-cubic.diff(t) / cubic.diff(z)).subs({z: sympy.I * sympy.sqrt(b), t: 0})
    assert disputed(CUBICS[paper], names | {"re": sympy.re, "im": sympy.im, "sqrt": sympy.sqrt}) == []


def test_the_equilibria_that_the_papers_list_are_all_there_are_but_two():
    unlisted = {"ashwin2023": {"s, i"}, "divya2021": {"nothing"}}
    for paper, rows in PAPERS.items():
        found = {", ".join(point.present) or "nothing" for point in derived(paper).equilibria}
        assert found == (rows.keys() - {"", ANYWHERE}) | unlisted.get(paper, set())
