! benches/specs/freire_circuit.yaml. PAR: 1 nu, 2 beta. U: x, y, z.
subroutine func(ndim,u,icp,par,ijac,f,dfdu,dfdp)
  implicit none
  integer :: ndim,icp(*),ijac
  real(8) :: u(ndim),par(*),f(ndim),dfdu(ndim,ndim),dfdp(ndim,*)
  real(8), parameter :: gamma=-0.6d0, r=0.6d0, a3=0.32858d0, b3=0.93358d0, eps=0.001d0
  real(8) :: x,y,z,nu,beta,current,slope
  x=u(1); y=u(2); z=u(3); nu=par(1); beta=par(2)
  current=beta*(y-x)+b3*(y-x)**3
  f=[(current-nu*x-a3*x**3)/r, -current-gamma*y-z, y+eps]
  if (ijac==0) return
  slope=beta+3*b3*(y-x)**2
  dfdu(1,:)=[(-slope-nu-3*a3*x**2)/r, slope/r, 0d0]
  dfdu(2,:)=[slope, -slope-gamma, -1d0]
  dfdu(3,:)=[0d0, 1d0, 0d0]
  if (ijac==1) return
  dfdp(:,1)=[-x/r, 0d0, 0d0]
  dfdp(:,2)=[(y-x)/r, x-y, 0d0]
end subroutine
subroutine stpnt; end subroutine
subroutine bcnd; end subroutine
subroutine icnd; end subroutine
subroutine fopt; end subroutine
subroutine pvls; end subroutine
