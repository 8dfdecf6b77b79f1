function w = gamma_weight(a, z)
  % z^a exp(-z) / Gamma(a + 1); by Stirling's series where its logarithms would cancel.
  if z == 0
    w = double(a == 0);
  elseif a < 100
    w = exp(a * log(z) - z - gammaln(a + 1));
  else
    d = (z - a) / a;
    series = (1 / 12 - (1 / 360 - 1 / (1260 * a^2)) / a^2) / a;
    w = exp(a * (log1p(d) - d) - series) / sqrt(2 * pi * a);
  end
end

function p = gamma_series(a, z)
  % P(a, z), the regularised lower incomplete gamma function, by its series; for z < a + 1.
  p = gamma_weight(a, z) * (1 + sum(cumprod(z ./ (a + (1:40 + 10 * sqrt(a))))));
end

function g = gamma_upper(a, z)
  % Gamma(a, z) / Gamma(a + 1), which is the exponential integral at a = 0.
  if isnan(a) || isnan(z)
    g = NaN;
  elseif isinf(z)
    g = 0;
  elseif z == 0
    g = 1 / a;
  elseif z >= a + 1
    % Legendre's continued fraction, by Lentz's method.
    b = z + 1 - a; c = Inf; d = 1 / b; total = d; change = 0; n = 0;
    while abs(change - 1) > 4e-16 && n < 1e9
      n = n + 1;
      b = b + 2;
      d = 1 / (b - n * (n - a) * d);
      c = b - n * (n - a) / c;
      change = c * d;
      total = total * change;
    end
    g = gamma_weight(a, z) * total;
  elseif a >= 0.5
    g = (1 - gamma_series(a, z)) / a;
  else
    % For a small shape 1 - P cancels, so its first term is taken apart.
    a = (1 + a) - 1;
    total = sum(cumprod(-z ./ (1:30)) ./ (a + (1:30)));
    if a > 0
      power = a * log(z) - gammaln(1 + a);
      g = -expm1(power) / a - exp(power) * total;
    else
      g = -log(z) - 0.5772156649015329 - total;
    end
  end
end

function g = gamma_between(a, from, to)
  % (Gamma(a, from) - Gamma(a, to)) / Gamma(a + 1), from the end of the law that is smaller.
  beyond = gamma_upper(a, to);
  if a * beyond > 0.5
    g = (gamma_series(a, to) - gamma_series(a, from)) / a;
  else
    g = gamma_upper(a, from) - beyond;
  end
end

function z = piece_ratio(y, u)
  % y / u, where a fraction u of 0 puts every y infinitely far out.
  if u > 0, z = y / u; else, z = Inf; end
end

function narrow = piece_is_narrow(a, y, low, high)
  % Whether the gamma law changes so little across the piece that three nodes integrate it.
  steepness = 1 + sqrt(a) + min(abs(piece_ratio(y, high) - a), 1e3 + a);
  narrow = (high - low) * steepness <= 0.03 * high;
end

function m = piece_gauss(f, low, high)
  % The mean of f over a narrow piece, by Gauss-Legendre quadrature.
  middle = (low + high) / 2;
  step = (high - low) * sqrt(0.15);
  m = (5 * f(middle - step) + 8 * f(middle) + 5 * f(middle + step)) / 18;
end

function p = piece_tail(a, y, low, high)
  % P(G U > y) for G ~ Gamma(a + 1, 1) and U uniform on [low, high].
  beyond = @(u) (a + 1) * gamma_upper(a + 1, piece_ratio(y, u));
  if y <= 0 || isinf(y)
    p = double(y < 0 || (y == 0 && high > 0));
  elseif piece_is_narrow(a, y, low, high)
    p = piece_gauss(beyond, low, high);
  else
    between = y * gamma_between(a, piece_ratio(y, high), piece_ratio(y, low));
    p = (high * beyond(high) - low * beyond(low) - between) / (high - low);
    p(p < 0) = 0;
    p(p > 1) = 1;
  end
end

function f = piece_density(a, y, low, high)
  % The density of G U at y, for G ~ Gamma(a + 1, 1) and U uniform on [low, high].
  if y < 0 || isinf(y) || high == 0
    f = 0;
  elseif piece_is_narrow(a, y, low, high)
    f = piece_gauss(@(u) gamma_weight(a, y / u) / u, low, high);
  elseif y == 0 && a == 0
    f = log(piece_ratio(high, low)) / (high - low);
  else
    f = gamma_between(a, piece_ratio(y, high), piece_ratio(y, low)) / (high - low);
  end
end

function v = piece_lst(a, t, low, high)
  % E[exp(-t G U)] for G ~ Gamma(a + 1, 1) and U uniform on [low, high]; t may be complex.
  step = t * (high - low) / (1 + t * low);
  power = -a * log1p(step);
  v = exp(-(a + 1) * log1p(t * low));
  if step ~= 0, v = v * log1p(step) / step; end
  if power ~= 0, v = v * expm1(power) / power; end
  if imag(t) == 0 && real(t) * high <= -1, v = NaN; end
end

function v = pointwise(f, a, y, low, high)
  % A function of four numbers, applied to arrays whose sizes are compatible.
  blank = zeros(size(a + y + low + high));
  v = arrayfun(f, a + blank, y + blank, low + blank, high + blank);
end
