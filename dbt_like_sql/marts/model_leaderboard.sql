with models as (
    select
        site, turbine as unit, kind, target, method, model_id, is_active,
        train_start, train_end, metrics
    from {{ source('wind', 'models') }}
    where is_current and lent_by is null
    union all
    select site, tracker, kind, target, method, model_id, is_active, train_start, train_end, metrics
    from {{ source('pv', 'models') }}
    where is_current
),

-- Power curves, temperature models and tracker models each have their own names for these.
scored as (
    select
        *,
        if(kind = 'normal_behaviour', 'K', 'kW') as error_unit,
        coalesce(metrics ->> 'rmse_kw', metrics ->> 'rmse_k', metrics ->> 'rmse')::double as rmse,
        coalesce(metrics ->> 'mae_kw', metrics ->> 'mae_k')::double as mae,
        coalesce(
            (metrics ->> 'bias_kw')::double,
            -(metrics ->> 'bias_k')::double,
            (metrics ->> 'mbe')::double
        ) as bias,
        coalesce(metrics ->> 'correlation', metrics ->> 'r')::double as correlation,
        (metrics ->> 'expected_std_k')::double / nullif((metrics ->> 'measured_std_k')::double, 0)
            as std_ratio,
        (metrics ->> 'ss4')::double as skill_score,
        coalesce((metrics ->> 'is_held_out')::boolean, true) as is_held_out
    from models
)

select
    units.technology, site, unit, units.is_simulated, kind, target, method,
    rank() over (partition by site, unit, kind, target order by rmse) as rank,
    is_active, error_unit, rmse, mae, bias, correlation, std_ratio, skill_score,
    is_held_out, train_start, train_end, model_id
from scored
left join {{ ref('units') }} as units using (site, unit)
where rmse is not null
order by site, unit, kind, target, rank, method
