// The model of stocks/anchoita.stock, written for TMB. Numbers are in millions and weights in grams.
#include <TMB.hpp>

// nlminb takes only a box, so the element that closes the sum goes unbounded. It is put where the data
// determine the deviation best, and so seldom reach the bound.
template <class Type>
vector<Type> summing_to_zero(const vector<Type>& others, int place) {
  vector<Type> all(others.size() + 1);
  for (int i = 0; i < others.size(); i++) all(i < place ? i : i + 1) = others(i);
  all(place) = -others.sum();
  return all;
}

template <class Type>
Type objective_function<Type>::operator()() {
  // What a bootstrap replaces is updatable, so that a refit does not tape the model again.
  DATA_VECTOR(landings);     DATA_UPDATE(landings);
  DATA_MATRIX(proportions);  DATA_UPDATE(proportions);
  DATA_VECTOR(p_log_p);      DATA_UPDATE(p_log_p);
  DATA_VECTOR(log_acoustic); DATA_UPDATE(log_acoustic);
  DATA_VECTOR(log_egg);      DATA_UPDATE(log_egg);
  DATA_IVECTOR(acoustic_year);
  DATA_IVECTOR(egg_year);
  DATA_VECTOR(gamma);
  DATA_VECTOR(sample_size);
  DATA_VECTOR(first_catch);
  DATA_VECTOR(january_weight);
  DATA_MATRIX(october_weight);
  DATA_MATRIX(catch_weight);
  DATA_MATRIX(maturity);
  DATA_MATRIX(gone_by_october);  // of each fish caught in the year, how much October's numbers lack
  DATA_SCALAR(M);

  PARAMETER(log_tau);
  PARAMETER(log_virgin_biomass);
  PARAMETER(log_first_recruits);
  PARAMETER(a50);
  PARAMETER(spread);
  PARAMETER(oldest_selectivity);
  PARAMETER_VECTOR(initial_deviations);
  PARAMETER_VECTOR(log_f);
  PARAMETER_VECTOR(recruit_deviations);

  const int years = landings.size(), ages = january_weight.size();
  const Type survival = exp(-M), to_october = exp(-M * 9.5 / 12), tau = exp(log_tau);
  const vector<Type> delta = summing_to_zero(initial_deviations, 0), eps = summing_to_zero(recruit_deviations, 28);

  vector<Type> selectivity(ages), per_recruit(ages), numbers(ages);
  for (int a = 0; a < 4; a++) selectivity(a) = 1 / (1 + exp(-log(19.0) * (a + 1 - a50) / spread));
  selectivity(4) = 1;
  selectivity(5) = oldest_selectivity;

  Type spawners_per_recruit = 0;
  for (int a = 0; a < ages; a++) per_recruit(a) = exp(-M * a);
  per_recruit(ages - 1) /= 1 - survival;
  for (int a = 0; a < ages; a++)
    spawners_per_recruit += october_weight(years - 1, a) * maturity(0, a) * per_recruit(a) * to_october;
  const Type virgin_recruits = exp(log_virgin_biomass) / (january_weight * per_recruit).sum();
  const Type alpha = exp(1.0) / (tau * spawners_per_recruit);
  const Type beta = (1 - log_tau) / (virgin_recruits * spawners_per_recruit);

  numbers(0) = exp(log_first_recruits);
  for (int a = 1; a < ages; a++)
    numbers(a) = (numbers(a - 1) * survival - first_catch(a - 1) * gamma(0)) * exp(delta(a - 1));

  vector<Type> biomass(years), ssb(years), caught(ages), survivors(ages);
  Type yield_term = 0, age_term = 0;
  for (int y = 0; y < years; y++) {
    const Type f = exp(log_f(y));
    Type yield = 0;
    biomass(y) = ssb(y) = 0;
    for (int a = 0; a < ages; a++) {
      survivors(a) = numbers(a) * exp(-M - f * selectivity(a));
      caught(a) = (numbers(a) * survival - survivors(a)) / gamma(y);
      const Type mass = october_weight(y, a) * (numbers(a) * to_october - gone_by_october(y, a) * caught(a));
      biomass(y) += mass;
      ssb(y) += maturity(y, a) * mass;
      yield += catch_weight(y, a) * caught(a);
    }
    const Type residual = landings(y) / yield - 1;
    yield_term += residual * residual;
    Type misfit = p_log_p(y) + log(caught.sum());
    for (int a = 0; a < ages; a++) misfit -= proportions(y, a) * log(caught(a));
    age_term += sample_size(y) * misfit;

    const Type deviation = y < eps.size() ? eps(y) - 0.7 * 0.7 / 2 : Type(0);
    numbers(0) = alpha * ssb(y) * exp(deviation - beta * ssb(y));
    for (int a = 1; a < ages; a++) numbers(a) = survivors(a - 1);
    numbers(ages - 1) += survivors(ages - 1);
  }

  const vector<Type> acoustic_residual = log_acoustic - log(vector<Type>(biomass(acoustic_year)));
  const vector<Type> egg_residual = log_egg - log(vector<Type>(ssb(egg_year)));
  ADREPORT(biomass);
  ADREPORT(ssb);
  return yield_term / (2 * 0.592 * 0.592) + age_term
       + (acoustic_residual * acoustic_residual).sum() / (2 * log(1 + 0.469 * 0.469))
       + (egg_residual * egg_residual).sum() / (2 * log(1 + 0.460 * 0.460))
       + (tau - 0.77) * (tau - 0.77) / (2 * 0.1 * 0.1);
}
