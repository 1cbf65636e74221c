! benches/specs/bogdanov_takens.yaml. PAR: 1 b1, 2 b2. U: x, y.
subroutine func(ndim,u,icp,par,ijac,f,dfdu,dfdp)
  implicit none
  integer :: ndim,icp(*),ijac
  real(8) :: u(ndim),par(*),f(ndim),dfdu(ndim,ndim),dfdp(ndim,*)
  real(8) :: x,y
  x=u(1); y=u(2)
  f=[y, par(1)+par(2)*x+x**2-x*y]
  if (ijac==0) return
  dfdu(1,:)=[0d0, 1d0]
  dfdu(2,:)=[par(2)+2*x-y, -x]
  if (ijac==1) return
  dfdp(:,1)=[0d0, 1d0]
  dfdp(:,2)=[0d0, x]
end subroutine
subroutine stpnt; end subroutine
subroutine bcnd; end subroutine
subroutine icnd; end subroutine
subroutine fopt; end subroutine
subroutine pvls; end subroutine
