"""Only true components change sign over a pole. The names are from CF's table, version 93."""

import numpy as np
import pytest

from tests.support import globe

COMPONENTS = """
eastward_wind northward_sea_water_velocity x_wind y_wind_gust grid_northward_wind sea_ice_y_displacement
surface_downward_eastward_stress ocean_heat_x_transport_due_to_diffusion atmosphere_x_relative_vorticity
eastward_wind_shear upward_derivative_of_northward_wind westward_upward_derivative_of_geopotential
eastward_derivative_of_wind_from_direction product_of_eastward_wind_and_upward_air_velocity
integral_wrt_time_of_surface_downward_northward_stress x_component_of_surface_outward_normal_unit_vector
ratio_of_x_derivative_of_ocean_rigid_lid_pressure_to_sea_surface_density
tendency_of_eastward_wind_due_to_advection_by_northward_transformed_eulerian_mean_air_velocity
upward_eastward_momentum_flux_in_air_due_to_nonorographic_eastward_gravity_waves
upward_flux_of_eastward_momentum_due_to_nonorographic_westward_gravity_waves
""".split()
OTHERS = """
air_temperature wind_speed upward_air_velocity square_of_eastward_wind product_of_eastward_wind_and_northward_wind
eastward_derivative_of_northward_wind northward_westward_derivative_of_geopotential cell_x_length
sea_surface_wave_mean_square_y_slope sea_surface_wave_xy_radiation_stress sea_surface_wave_xx_radiation_stress
angle_of_rotation_from_east_to_x magnitude_of_derivative_of_position_wrt_y_coordinate_index projection_x_coordinate
projection_y_angular_coordinate ocean_y_overturning_mass_streamfunction ocean_tracer_xy_laplacian_diffusivity
ocean_meridional_overturning_streamfunction tidal_sea_surface_height_above_lowest_astronomical_tide
""".split()


def at_the_pole(**attrs):
    """Of a map of ones. A component is -1 on the far side, so it vanishes there."""
    return globe(30, np.ones((6, 12)), attrs=attrs).pinterp.sample(90, 0).item()


def test_components_cancel_at_the_pole_and_nothing_else_does():
    found = {name: at_the_pole(standard_name=name) for name in COMPONENTS + OTHERS}
    assert found == dict.fromkeys(COMPONENTS, 0) | dict.fromkeys(OTHERS, 1)
    assert at_the_pole(standard_name="eastward_wind standard_error") == 1


@pytest.mark.parametrize(
    ("methods", "expected"),
    [("area: time: mean", 0), ("time: point", 0), ("time: standard_deviation", 1), ("area: mean time: variance", 1)],
)
def test_a_spread_has_no_sign(methods, expected):
    assert at_the_pole(standard_name="eastward_wind", cell_methods=methods) == expected
