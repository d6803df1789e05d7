! An exact field through the C interface. Fortran's first axis is the contiguous one, so the
! array is indexed (y, x).
program grid
  use, intrinsic :: iso_c_binding
  implicit none

  interface
    integer(c_int) function bochner_model_create(model) bind(c)
      import
      type(c_ptr) :: model
    end function
    integer(c_int) function bochner_model_add(model, family, names, values) bind(c)
      import
      type(c_ptr), value :: model
      character(kind=c_char) :: family(*), names(*)
      real(c_double) :: values(*)
    end function
    integer(c_int) function bochner_domain_grid(dim, shape, spacing, origin, domain) bind(c)
      import
      integer(c_int), value :: dim
      integer(c_int64_t) :: shape(*)
      type(c_ptr), value :: spacing, origin
      type(c_ptr) :: domain
    end function
    integer(c_int) function bochner_circulant(model, domain, tolerance, threads, simulator) bind(c)
      import
      type(c_ptr), value :: model, domain
      real(c_double), value :: tolerance
      integer(c_int), value :: threads
      type(c_ptr) :: simulator
    end function
    integer(c_int) function bochner_sample(simulator, key, start, count, window_start, &
                                           window_count, threads, out, size) bind(c)
      import
      type(c_ptr), value :: simulator, window_start, window_count
      integer(c_int64_t), value :: key, start, count, size
      integer(c_int), value :: threads
      real(c_double) :: out(*)
    end function
  end interface

  integer, parameter :: i8 = c_int64_t
  type(c_ptr) :: model, domain, simulator
  real(c_double), save :: field(200, 300)

  if (bochner_model_create(model) /= 0) error stop
  if (bochner_model_add(model, "Spherical"//c_null_char, "scale variance"//c_null_char, &
                        [5d0, 4d0]) /= 0) error stop
  if (bochner_domain_grid(2, [300_i8, 200_i8], c_null_ptr, c_null_ptr, domain) /= 0) error stop
  if (bochner_circulant(model, domain, 1d-10, 0, simulator) /= 0) error stop
  if (bochner_sample(simulator, 7_i8, 0_i8, 1_i8, c_null_ptr, c_null_ptr, 0, field, &
                     size(field, kind=i8)) /= 0) error stop
  print *, "mean square", sum(field**2)/size(field)
  if (abs(sum(field**2)/size(field) - 4) > 0.25) error stop
end program
